// The tags that were read, with each one's RSSI and phase over time.
function startTags() {
  const MAX_JOINED_TAGS = 12, CLICK_PIXELS = 12, LEAST_SPAN = {rssi: 4, phase: 10};
  if (tracked?.count > data.heard_reads / 2) state.tag = tracked;
  const charts = {rssi: new Plot("rssi"), phase: new Plot("phase")};
  const shown = key => (state.tag?.reads ?? reads).filter(read => read[key] !== null);
  const isTracking = () => tracked && state.tag === tracked;
  const valueOf = (read, key) => key === "phase" && isTracking() ? read.unwrapped : read[key];

  const list = new List("tags", {
    chosen: () => state.tag,
    choose: tag => {
      state.tag = tag === state.tag ? null : tag;
      searchFor(!state.tag ? "" : tag === tracked ? "type=RN16" : `epc=${tag.epc}`);
      list.revealChosen();
      repaint();
    },
    cells: tag => {
      const dot = element("span", "●");
      dot.style.color = tag.colour;
      const epc = Object.assign(element("span", tag === tracked ? "RN16 of the selected tag" : tag.epc || "empty EPC"), {title: tag.epc});
      return [dot, epc, element("span", grouped(tag.count))];
    },
  });
  list.fill(tags);

  function valueRange(key, points) {
    if (key === "phase" && !isTracking()) return {from: -195, to: 195, ticks: [-180, -90, 0, 90, 180]};
    const extreme = pick => points.reduce((best, read) => pick(best, valueOf(read, key)), valueOf(points[0], key));
    return padded(extreme(Math.min), extreme(Math.max), LEAST_SPAN[key]);
  }

  function draw(key, chart) {
    const points = shown(key), size = points.length > 2000 ? 2 : points.length > 100 ? 4 : 6;
    chart.begin();
    if (!points.length) {
      chart.message(!reads.length ? "No EPC was read" : "Not measured in this recording");
      return;
    }
    chart.axes(longRange(), valueRange(key, points), timeLabel, plainLabel);
    chart.markView();
    // Phase wraps, so it is joined up only for a tracked tag.
    const joined = key !== "rssi" && !isTracking() ? [] : state.tag ? [state.tag] : tags.length <= MAX_JOINED_TAGS ? tags : [];
    for (const tag of joined)
      chart.line(tag.colour, tag.reads.filter(read => read[key] !== null).map(read => [read.t, valueOf(read, key)]));
    for (const read of points) {
      chart.pen.fillStyle = read.tag.colour;
      chart.pen.fillRect(chart.x(read.t) - size / 2, chart.y(valueOf(read, key)) - size / 2, size, size);
    }
  }

  for (const [key, chart] of Object.entries(charts)) {
    // Tens of thousands of reads are slow to draw, so they wait until the view has settled.
    let timer;
    painters.push(() => {
      clearTimeout(timer);
      if (shown(key).length < 2000) draw(key, chart);
      else timer = setTimeout(draw, 80, key, chart);
    });
    chart.canvas.addEventListener("click", event => {
      const pixelsAway = read => Math.hypot(chart.x(read.t) - event.offsetX, chart.y(valueOf(read, key)) - event.offsetY);
      const read = nearest(shown(key), pixelsAway);
      if (!read) return;
      const close = pixelsAway(read) < CLICK_PIXELS;
      const frame = close && frames.find(each => each.from === read.t && each.fields.from === "tag");
      if (frame) goTo(frame);
      else centreOn(close ? read.t : chart.valueAt(event.offsetX));
    });
  }
}
