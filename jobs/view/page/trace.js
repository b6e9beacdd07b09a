// The recording, unpacked from the page's data. Times are in seconds.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rate = data.rate_hz;
const whole = {from: data.first_sample / rate, to: (data.first_sample + data.samples) / rate};

function unpack(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// The index of the first item that passes, where all that follow it pass too.
function firstIndex(items, passes) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

function nearest(items, distance) {
  return items.reduce((best, item) => distance(item) < distance(best) ? item : best, items[0]);
}

// Stretches of the samples themselves; `first` counts from the start of the page.
const blocks = data.blocks.map(([first, scale, packed]) => {
  const iq = unpack(packed, Int16Array);
  const levels = new Float64Array(iq.length / 2);
  for (let n = 0; n < levels.length; n++) {
    const i = iq[2 * n], q = iq[2 * n + 1];
    levels[n] = scale * (data.real ? i : Math.sqrt(i * i + q * q));
  }
  return {first, end: first + levels.length, scale, iq, levels};
});

const sampleAt = t => t * rate - data.first_sample;
const timeOf = sample => (sample + data.first_sample) / rate;

// Calls visit(block, index) for each kept sample in [first, end), and returns how many there were.
function eachSample(first, end, visit) {
  let count = 0;
  for (let b = firstIndex(blocks, block => block.end > first); blocks[b]?.first < end; b++) {
    const block = blocks[b], stop = Math.min(end, block.end);
    for (let n = Math.max(first, block.first); n < stop; n++, count++) visit(block, n - block.first);
  }
  return count;
}

const frames = data.frames.map(values => {
  const [shape, sketch] = values.slice(-2);
  const fields = {};
  data.shapes[shape].forEach(([key], i) => fields[key] = values[i]);
  const faulty = fields.crc === "bad" || fields.collided || fields.type === "Unknown";
  return {
    fields, sketch, shape: data.shapes[shape],
    from: fields.t, to: fields.t + (fields.duration_us ?? 0) / 1e6,
    role: faulty ? "bad" : fields.from,
  };
});

function sampleSpan(frame) {
  const within = t => clamp(Math.round(sampleAt(t)), 0, data.samples);
  return [within(frame.from), within(frame.to)];
}

function hasSamples(frame) {
  let [next, end] = sampleSpan(frame);
  for (let b = firstIndex(blocks, block => block.end > next); blocks[b]?.first <= next && next < end; b++)
    next = blocks[b].end;
  return next >= end;
}

function samplesOf(frame) {
  const found = [];
  eachSample(...sampleSpan(frame), ({iq, scale}, n) => found.push([scale * iq[2 * n], scale * iq[2 * n + 1]]));
  return found;
}

// A reply along the line between the tag's two levels, which may lie at any angle to the carrier
// and so be missing from the envelope. The values have mean 0 and RMS 1.
function backscatterOf(frame) {
  const points = samplesOf(frame);
  const mean = term => points.reduce((sum, point) => sum + term(point), 0) / points.length;
  const i0 = mean(([i]) => i), q0 = mean(([, q]) => q);
  const angle = Math.atan2(mean(([i, q]) => 2 * (i - i0) * (q - q0)), mean(([i, q]) => (i - i0) ** 2 - (q - q0) ** 2)) / 2;
  const cos = Math.cos(angle), sin = Math.sin(angle), along = ([i, q]) => (i - i0) * cos + (q - q0) * sin;
  // Signed so that it rises when the envelope does.
  const size = Math.sqrt(mean(point => along(point) ** 2)) * (i0 * cos + q0 * sin < 0 ? -1 : 1);
  return Float32Array.from(points, point => along(point) / size || 0);
}

const GOLDEN_ANGLE = 137.508;
const tags = data.tags.map(([epc, count], index) => ({
  epc, count, reads: [], colour: `hsl(${(160 + index * GOLDEN_ANGLE) % 360} 70% ${[40, 58, 48, 34][index % 4]}%)`,
}));
const reads = data.reads.map(([tag, t, rssi, phase]) => ({tag: tags[tag], t, rssi, phase}));
for (const read of reads) read.tag.reads.push(read);

// The RN16s of a tag that `gen2 track` followed. They come fast enough for the phase to be unwrapped.
const tracked = tags.find(tag => tag.epc === "RN16");
tracked?.reads.filter(read => read.phase !== null).forEach((read, i, all) => {
  read.unwrapped = read.phase - (i && 360 * Math.round((read.phase - all[i - 1].unwrapped) / 360));
});
