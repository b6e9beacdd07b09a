// The heading, what was left out, and the first view.
function showHeading() {
  document.title = `${data.name} – gen2 view`;
  byId("name").textContent = data.name;
  byId("facts").textContent = [
    withUnit(spanOf(whole), "s"),
    withUnit(rate, "S/s", 7) + (data.real ? " envelope" : " I/Q"),
    data.freq_hz && withUnit(data.freq_hz, "Hz", 7),
    data.format,
    counted(data.heard_frames, "frame"),
    counted(tags.filter(tag => tag !== tracked).length, "EPC"),
  ].filter(Boolean).join(" · ");
  byId("metadata").textContent = [data.description, data.hardware, data.start_time].filter(Boolean).join(" · ");
}

function thinningNotes() {
  const share = (kept, heard, noun) => kept < heard && `${grouped(kept)} of ${grouped(heard)} ${noun}`;
  const parts = [
    share(frames.length, data.heard_frames, "frames"),
    share(reads.length, data.heard_reads, "reads in the charts"),
    share(data.kept_samples, data.heard_samples,
          `samples (elsewhere the envelope is pale, in steps of ${grouped(data.envelope.bin_samples)})`),
  ].filter(Boolean);
  return [
    parts.length && `Thinned to keep the page small. It holds ${parts.join("; ")}. ` +
      "For a part in full, run gen2 view with --start-s and --end-s.",
    data.tags_left_out && `Only the first ${grouped(tags.length)} EPCs are charted.`,
  ].filter(Boolean);
}

// Opens on the exchange around the first EPC or reply, the part that most people look for.
function showFirstExchange() {
  const BEFORE = 3, AFTER = 1;
  const replies = frames.filter(frame => frame.role === "tag");
  const index = frames.indexOf(replies.find(frame => frame.fields.type === "EPC") ?? replies[0] ?? frames[0]);
  select(frames[index]);
  const near = frames.slice(Math.max(0, index - BEFORE), index + AFTER + 1)
    .filter(frame => Math.abs(frame.from - state.frame.from) <= 50 * spanOf(state.frame));
  const range = padded(near[0].from, near.at(-1).to);
  show(range.from, spanOf(range));
}

// A vibration is too fast to make out over a whole recording, so the charts follow the view.
function showTracking() {
  const READS_IN_VIEW = 200, {reads} = tracked;
  byId("follow").checked = state.follow = true;
  show(reads[0].t, reads[Math.min(READS_IN_VIEW, reads.length - 1)].t - reads[0].t);
}

showHeading();
byId("notes").append(...[...thinningNotes(), ...data.notices].map(note => element("li", note)));
startEnvelope();
startFrameList();
startDetail();
startReaders();
startSpectrum();
startTags();
byId("follow").addEventListener("change", event => {
  state.follow = event.target.checked;
  repaint();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
if (frames.length) showFirstExchange();
if (state.tag) showTracking();
repaint();
