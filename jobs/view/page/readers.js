// The readers in the band, each with its link and its hops. Choosing one filters the frames.
function startReaders() {
  const LISTED_DWELLS = 12;
  const megahertz = hz => (hz / 1e6).toFixed(3);

  function describe({reader, link, tari_us, reads, hops, dwells}) {
    const known = dwells.filter(dwell => "freq_hz" in dwell).map(dwell => megahertz(dwell.freq_hz));
    const list = `${known.slice(0, LISTED_DWELLS).join(", ")} MHz${known.length > LISTED_DWELLS ? " …" : ""}`;
    return [`Reader ${reader}`, link, `Tari ${tari_us} µs`, counted(reads, "read"),
            known.length && (hops ? `${counted(hops, "hop")}: ${list}` : list)].filter(Boolean).join(" · ");
  }

  byId("readers").append(...data.readers.map(reader => {
    const button = element("button", describe(reader));
    button.addEventListener("click", () => {
      const word = `reader=${reader.reader}`;
      searchFor(byId("search").value === word ? "" : word);
    });
    return button;
  }));
}

// Outlines each dwell on the waterfall, with its reader's number.
function markDwells(plot) {
  const HALF_HEIGHT = 6;
  if (data.readers.length < 2 && !data.readers[0]?.hops) return;
  Object.assign(plot.pen, {strokeStyle: "#fff", fillStyle: "#fff", textAlign: "left"});
  for (const {reader, dwells} of data.readers) {
    for (const {first_s, last_s, freq_hz} of dwells) {
      const x = plot.x(first_s), y = plot.y((freq_hz ?? data.freq_hz) - (data.freq_hz || 0));
      plot.pen.strokeRect(x, y - HALF_HEIGHT, plot.x(last_s) - x, 2 * HALF_HEIGHT);
      plot.pen.fillText(reader, Math.max(x, plot.left) + 3, y - 2 * HALF_HEIGHT);
    }
  }
}
