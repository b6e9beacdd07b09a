// The selected frame: its fields and its constellation.
function startDetail() {
  const MAX_POINTS = 6000, SKETCH_STEPS = 127, LONGEST_SHORT_VALUE = 11;
  const plot = new Plot("constellation", {left: 48});
  let points = [];

  // Bits are stored as "length:hex".
  function binary(packed) {
    const [length, hex] = packed.split(":");
    const digits = [...hex].map(digit => parseInt(digit, 16).toString(2).padStart(4, "0"));
    return digits.join("").slice(0, length).replace(/.{8}(?=.)/g, "$& ");
  }

  function listFields(id, entries) {
    byId(id).replaceChildren(...entries.flatMap(([key, value]) => [
      element("dt", key),
      element("dd", value, key === "out_of_spec" || (key === "crc" && value === "bad") ? "bad" : ""),
    ]));
  }

  function showFields({fields: {type, from, bits, t, ...others}, role}) {
    Object.assign(byId("detail-title"), {textContent: `${type} from the ${from} at ${timeLabel(t)}`, className: role});
    const isLong = ([, value]) => String(value).length > LONGEST_SHORT_VALUE;
    listFields("long-fields", Object.entries(others).filter(isLong));
    listFields("fields", Object.entries(others).filter(entry => !isLong(entry)));
    listFields("bits", [["bits", binary(bits)]]);
  }

  function sketched({sketch: [i, q, radius, packed]}) {
    const steps = unpack(packed, Int8Array), step = radius / SKETCH_STEPS;
    return Array.from({length: steps.length / 2}, (_, n) => [i + step * steps[2 * n], q + step * steps[2 * n + 1]]);
  }

  frameListeners.push(() => {
    const {frame} = state, [first, end] = sampleSpan(frame);
    showFields(frame);
    points = hasSamples(frame) ? samplesOf(frame) : sketched(frame);
    // Golden-ratio steps cannot fall into step with the subcarrier.
    if (points.length > MAX_POINTS)
      points = Array.from({length: MAX_POINTS}, (_, n) => points[Math.floor(n * GOLDEN_ANGLE / 360 % 1 * points.length)]);
    const count = `${points.length < end - first ? `${grouped(points.length)} of ` : ""}${grouped(end - first)} samples`;
    byId("constellation-note").textContent = data.real ? `Levels of ${count}; the recording has no Q` : `I/Q of ${count}`;
  });

  const rangeOn = axis => padded(Math.min(...points.map(p => p[axis])), Math.max(...points.map(p => p[axis])));

  function drawConstellation(fill) {
    // Both axes get one scale, so that angles are true.
    const i = rangeOn(0), q = rangeOn(1), scale = Math.max(spanOf(i) / plot.width, spanOf(q) / plot.height);
    const around = (range, pixels) => ({from: middleOf(range) - scale * pixels / 2, to: middleOf(range) + scale * pixels / 2});
    plot.axes(around(i, plot.width), around(q, plot.height), plainLabel, plainLabel);
    const opacity = clamp(300 / points.length, 0.18, 0.9), size = points.length < 200 ? 3 : 2;
    for (const [x, y] of points) plot.box(fill, plot.x(x) - size / 2, plot.y(y) - size / 2, size, size, opacity);
  }

  // Without Q the constellation is a line, on which only the crowding says anything.
  function drawLevels(fill) {
    const range = rangeOn(0), counts = new Array(48).fill(0), width = plot.width / counts.length;
    for (const [level] of points) counts[Math.floor((level - range.from) / spanOf(range) * counts.length)]++;
    plot.axes(range, {from: 0, to: 1.05 * Math.max(...counts)}, plainLabel, plainLabel);
    counts.forEach((count, n) => plot.box(fill, plot.left + n * width, plot.y(count), width, plot.height));
  }

  painters.push(() => {
    plot.begin();
    if (points.length) (data.real ? drawLevels : drawConstellation)(colour(state.frame.role));
  });
  byId("detail-title").textContent = "No frames were decoded";
}
