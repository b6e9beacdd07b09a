// The zoomable envelope with its frames, and the strip of the whole recording below it.
function startEnvelope() {
  const LANE = 17, DRAG_PIXELS = 4, TOP_CODE = 65535, FAINT_SHARE = 0.08;
  const plot = new Plot("envelope", {top: 2 * LANE + 4});
  const strip = new Plot("overview", {top: 2, bottom: 2});
  const {low: floor, high: ceiling, bin_samples: binSamples} = data.envelope;
  const bins = unpack(data.envelope.bins, Uint16Array);
  const level = code => floor + code / TOP_CODE * (ceiling - floor);

  // The least and greatest level in samples [first, end): low > high where none was recorded.
  function levelRange(first, end) {
    let low = Infinity, high = -Infinity;
    const close = end - first < 4 * binSamples;
    const kept = close && eachSample(first, end, (block, n) => {
      low = Math.min(low, block.levels[n]);
      high = Math.max(high, block.levels[n]);
    });
    if (kept === end - first) return {low, high};
    for (let bin = Math.floor(first / binSamples); bin * binSamples < end; bin++) {
      if (!(bins[2 * bin] <= bins[2 * bin + 1])) continue;
      low = Math.min(low, level(bins[2 * bin]));
      high = Math.max(high, level(bins[2 * bin + 1]));
    }
    return {low, high, coarse: end - first < binSamples};
  }

  // One levelRange for each screen pixel. Neighbours share a sample, so that edges join up.
  function columnsOf(range, width) {
    const count = Math.ceil(width * devicePixelRatio), start = sampleAt(range.from);
    const step = spanOf(range) * rate / count;
    return Array.from({length: count}, (_, i) => levelRange(
      clamp(Math.floor(start + i * step), 0, data.samples - 1),
      Math.min(data.samples, Math.floor(start + (i + 1) * step) + 1)));
  }

  function rangeOf(columns) {
    return padded(Math.min(...columns.map(c => c.low)), Math.max(...columns.map(c => c.high)));
  }

  function drawColumns(target, columns, fill) {
    const width = 1 / devicePixelRatio;
    columns.forEach(({low, high, coarse}, i) => {
      if (low <= high)
        target.box(fill, target.left + i * width, target.y(high) - 0.5, width,
                   target.y(low) - target.y(high) + 1, coarse ? 0.35 : 1);
    });
  }

  function samplesInView() {
    const first = Math.max(0, Math.floor(sampleAt(state.view.from)));
    const end = Math.min(data.samples, Math.ceil(sampleAt(state.view.to)) + 1), points = [];
    if (end - first > plot.width) return null;
    eachSample(first, end, (block, n) => points.push([timeOf(block.first + n), block.levels[n]]));
    return points.length === end - first ? points : null;
  }

  function drawMagnified(frame, stroke) {
    const [first, end] = sampleSpan(frame), {low, high} = levelRange(first, end), height = spanOf(plot.yRange);
    if (high - low > FAINT_SHARE * height || !hasSamples(frame)) return;
    frame.backscatter ??= backscatterOf(frame);
    const from = Math.max(first, Math.floor(sampleAt(state.view.from)));
    const to = Math.min(end, Math.ceil(sampleAt(state.view.to)) + 1);
    const middle = plot.yRange.from + height * (high > middleOf(plot.yRange) ? 0.4 : 0.7);
    const values = frame.backscatter.subarray(from - first, to - first), y = value => middle + 0.11 * height * value;
    const perPixel = Math.ceil(spanOf(state.view) * rate / plot.width), points = [];
    for (let n = 0; n < values.length; n += perPixel) {
      const part = values.subarray(n, n + perPixel), t = timeOf(from + n);
      const ends = [Math.min(...part), Math.max(...part)];
      points.push(...(part[0] > part.at(-1) ? ends.reverse() : ends).map(value => [t, y(value)]));
    }
    plot.line(stroke, points);
  }

  function drawFrames() {
    const {pen} = plot, fills = {reader: colour("reader"), tag: colour("tag"), bad: colour("bad")};
    const panel = colour("panel"), drawnTo = {};
    pen.textAlign = "center";
    for (const frame of frames) {
      if (frame.to < state.view.from || frame.from > state.view.to) continue;
      const x = Math.max(plot.x(frame.from), plot.left), fill = fills[frame.role];
      const width = Math.max(1, Math.min(plot.x(frame.to), plot.left + plot.width) - x);
      const y = frame.fields.from === "tag" ? LANE : 0, chosen = frame === state.frame;
      if (!chosen && x + width < drawnTo[frame.role] + 0.5) continue;
      drawnTo[frame.role] = x + width;
      plot.box(fill, x, y, width, LANE - 2);
      if (chosen || width > 3) plot.box(fill, x, plot.top, width, plot.height, chosen ? 0.18 : 0.06);
      if (width < 20) continue;
      if (frame.fields.from === "tag") drawMagnified(frame, fill);
      const {type} = frame.fields;
      const label = [`${type}  ${contentOf(frame)}`, type].find(text => pen.measureText(text).width < width - 2);
      pen.fillStyle = panel;
      if (label) pen.fillText(label.trim(), x + width / 2, y + LANE / 2);
    }
  }

  let stripColumns = [];
  painters.push(() => {
    plot.begin();
    const columns = columnsOf(state.view, plot.width), points = samplesInView();
    plot.axes(state.view, rangeOf(columns), timeLabel, plainLabel);
    drawFrames();
    if (points) plot.line(colour("trace"), points);
    else drawColumns(plot, columns, colour("trace"));
    byId("span").textContent = withUnit(spanOf(state.view), "s", 3);

    strip.begin();
    if (stripColumns.length !== columns.length) stripColumns = columnsOf(whole, strip.width);
    strip.axes(whole, rangeOf(stripColumns));
    drawColumns(strip, stripColumns.map(column => ({...column, coarse: true})), colour("muted"));
    strip.markView();
  });

  function frameAt(event) {
    const t = plot.valueAt(event.offsetX);
    const pixelsAway = frame => Math.max(frame.from - t, t - frame.to, 0) / spanOf(state.view) * plot.width;
    const side = ["reader", "tag"][Math.floor(event.offsetY / LANE)];
    const frame = nearest(frames.filter(each => !side || each.fields.from === side), pixelsAway);
    return frame && pixelsAway(frame) < DRAG_PIXELS ? frame : null;
  }

  function fitFrame() {
    if (state.frame) centreOn(middleOf(state.frame), 1.04 * spanOf(state.frame));
  }

  let drag = null;
  plot.canvas.addEventListener("pointerdown", event => {
    plot.canvas.setPointerCapture(event.pointerId);
    drag = {x: event.clientX, from: state.view.from, moved: false};
  });
  plot.canvas.addEventListener("pointermove", event => {
    if (!drag || !event.buttons) return;
    drag.moved ||= Math.abs(event.clientX - drag.x) > DRAG_PIXELS;
    const span = spanOf(state.view);
    if (drag.moved) show(drag.from - (event.clientX - drag.x) / plot.width * span, span);
  });
  plot.canvas.addEventListener("click", event => {
    const frame = !drag?.moved && frameAt(event);
    if (frame) select(frame);
    drag = null;
  });
  plot.canvas.addEventListener("dblclick", event => frameAt(event) && fitFrame());
  plot.canvas.addEventListener("keydown", event => {
    const pan = share => centreOn(middleOf(state.view) + share * spanOf(state.view));
    const action = {
      ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2),
      ArrowUp: () => zoom(0.5), ArrowDown: () => zoom(2),
    }[event.key];
    if (action) event.preventDefault();
    action?.();
  });
  for (const type of ["pointerdown", "pointermove"])
    strip.canvas.addEventListener(type, event => event.buttons && centreOn(strip.valueAt(event.offsetX)));
  plot.zoomOnWheel();
  strip.zoomOnWheel();
  byId("zoom-in").addEventListener("click", () => zoom(0.5));
  byId("zoom-out").addEventListener("click", () => zoom(2));
  byId("zoom-frame").addEventListener("click", fitFrame);
  byId("zoom-all").addEventListener("click", () => show(whole.from, spanOf(whole)));
}
