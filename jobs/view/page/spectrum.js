// The waterfall, and the spectrum of all of it and of the part in view.
function startSpectrum() {
  const {bins, column_samples: columnSamples, top_db: topDb, step_db: stepDb} = data.waterfall;
  const TOP_CODE = 255; // 0 marks a column with no samples
  const RAMP = [[12, 10, 40], [62, 30, 120], [160, 48, 122], [240, 110, 80], [252, 200, 120], [253, 250, 210]];
  const codes = unpack(data.waterfall.codes, Uint8Array), columns = codes.length / bins;
  const decibels = code => topDb - (TOP_CODE - code) * stepDb;
  const powers = Float64Array.from({length: TOP_CODE + 1}, (_, code) => 10 ** (decibels(code) / 10));
  const hertz = bin => (bin / bins - 0.5) * rate;
  // A real signal's spectrum is its own mirror image.
  const band = {from: data.real ? 0 : hertz(0), to: hertz(bins)};
  const columnAt = t => (sampleAt(t) - bins / 2) / columnSamples;
  const waterfall = new Plot("waterfall"), spectrum = new Plot("spectrum", {left: 34});

  function meanSpectrum(range) {
    const first = clamp(Math.floor(columnAt(range.from)), 0, columns - 1);
    const end = clamp(Math.ceil(columnAt(range.to)), first + 1, columns);
    const sums = new Float64Array(bins);
    let count = 0;
    for (let column = first; column < end; column++) {
      if (!codes[column * bins]) continue;
      count++;
      for (let bin = 0; bin < bins; bin++) sums[bin] += powers[codes[column * bins + bin]];
    }
    return count ? Array.from(sums, (sum, bin) => [hertz(bin), 10 * Math.log10(sum / count)]) : [];
  }

  // The code that this share of the waterfall lies below, leaving out gaps and digital silence.
  function quantile(share) {
    const counts = new Array(TOP_CODE + 1).fill(0);
    for (const code of codes) counts[code]++;
    let left = share * (codes.length - counts[0] - counts[1]);
    return counts.findIndex((count, code) => code > 1 && (left -= count) <= 0);
  }

  function paintImage(low, high) {
    const palette = Array.from(powers, (_, code) => {
      const place = clamp((code - low) / (high - low), 0, 0.999) * (RAMP.length - 1), stop = Math.floor(place);
      return [...RAMP[stop].map((part, i) => part + (RAMP[stop + 1][i] - part) * (place - stop)), code ? 255 : 0];
    });
    const colours = new Uint32Array(Uint8Array.from(palette.flat()).buffer);
    const image = new ImageData(columns, bins), pixels = new Uint32Array(image.data.buffer);
    for (let i = 0; i < codes.length; i++)
      pixels[(bins - 1 - i % bins) * columns + Math.floor(i / bins)] = colours[codes[i]];
    const canvas = Object.assign(element("canvas"), {width: columns, height: bins});
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  if (!columns) {
    painters.push(() => {
      waterfall.begin();
      waterfall.message(`A spectrum needs ${bins} samples`);
    });
    return;
  }
  // The carrier is left to saturate, so that the colours are spent on the modulation.
  const low = Math.max(quantile(0.1), 1), high = Math.max(quantile(0.99), low + 30 / stepDb);
  const image = paintImage(low, high), overall = meanSpectrum(whole);
  byId("waterfall-scale").textContent =
    `${Math.round(decibels(low))} to ${Math.round(decibels(high))} dB in ${withUnit(rate / bins, "Hz", 2)} bins`;

  painters.push(() => {
    waterfall.begin();
    waterfall.axes(longRange(), band, timeLabel, hertzLabel);
    const [left, right] = [0, columns].map(column => waterfall.x(timeOf(column * columnSamples + bins / 2)));
    const top = waterfall.y(hertz(bins - 0.5)), bottom = waterfall.y(hertz(-0.5));
    waterfall.pen.imageSmoothingQuality = "high";
    waterfall.pen.drawImage(image, left, top, right - left, bottom - top);
    markDwells(waterfall);
    waterfall.markView("#fff");

    const inView = meanSpectrum(state.view), levels = [...overall, ...inView].map(([, db]) => db);
    spectrum.begin();
    spectrum.axes(band, padded(Math.min(...levels), Math.max(...levels), 20), hertzLabel, plainLabel);
    spectrum.line(colour("muted"), overall);
    spectrum.line(colour("reader"), inView);
  });
  waterfall.canvas.addEventListener("click", event => centreOn(waterfall.valueAt(event.offsetX)));
  waterfall.zoomOnWheel();
}
