// The tags that were read, with each one's RSSI and phase over time.
function startTags() {
  const MAX_JOINED_TAGS = 12, CLICK_PIXELS = 12, LEAST_RSSI_SPAN_DB = 4;
  const charts = {rssi: new Plot("rssi"), phase: new Plot("phase")};
  const shown = key => (state.tag?.reads ?? reads).filter(read => read[key] !== null);

  const list = new List("tags", {
    chosen: () => state.tag,
    choose: tag => {
      state.tag = tag === state.tag ? null : tag;
      byId("search").value = state.tag ? `epc=${tag.epc}` : "";
      byId("search").dispatchEvent(new Event("input"));
      list.revealChosen();
      repaint();
    },
    cells: tag => {
      const dot = element("span", "●");
      dot.style.color = tag.colour;
      const epc = Object.assign(element("span", tag.epc || "empty EPC"), {title: tag.epc});
      return [dot, epc, element("span", grouped(tag.count))];
    },
  });
  list.fill(tags);

  function valueRange(key, points) {
    if (key === "phase") return {from: -195, to: 195, ticks: [-180, -90, 0, 90, 180]};
    const extreme = pick => points.reduce((best, read) => pick(best, read[key]), points[0][key]);
    return padded(extreme(Math.min), extreme(Math.max), LEAST_RSSI_SPAN_DB);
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
    // Phase wraps, so only RSSI is joined up.
    const joined = key !== "rssi" ? [] : state.tag ? [state.tag] : tags.length <= MAX_JOINED_TAGS ? tags : [];
    for (const tag of joined)
      chart.line(tag.colour, tag.reads.filter(read => read.rssi !== null).map(read => [read.t, read.rssi]));
    for (const read of points) {
      chart.pen.fillStyle = read.tag.colour;
      chart.pen.fillRect(chart.x(read.t) - size / 2, chart.y(read[key]) - size / 2, size, size);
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
      const pixelsAway = read => Math.hypot(chart.x(read.t) - event.offsetX, chart.y(read[key]) - event.offsetY);
      const read = nearest(shown(key), pixelsAway);
      if (!read) return;
      const close = pixelsAway(read) < CLICK_PIXELS;
      const frame = close && frames.find(each => each.from === read.t && each.fields.type === "EPC");
      if (frame) goTo(frame);
      else centreOn(close ? read.t : chart.valueAt(event.offsetX));
    });
  }
}
