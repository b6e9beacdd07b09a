// What the user is looking at. Panels draw from this and change it only through the functions here.
const state = {view: {...whole}, frame: null, tag: null, follow: false};
const painters = [];
const frameListeners = [];
const MIN_SAMPLES_IN_VIEW = 16;
let paintPending = false;

function repaint() {
  if (paintPending) return;
  paintPending = true;
  requestAnimationFrame(() => {
    paintPending = false;
    for (const paint of painters) paint();
  });
}

const spanOf = range => range.to - range.from;
const middleOf = range => (range.from + range.to) / 2;
const legalSpan = span => Math.min(Math.max(span, MIN_SAMPLES_IN_VIEW / rate), spanOf(whole));
// The time axis of the waterfall and the tags' charts.
const longRange = () => state.follow ? state.view : whole;

function show(from, span) {
  span = legalSpan(span);
  from = clamp(from, whole.from, whole.to - span);
  state.view = {from, to: from + span};
  repaint();
}

function centreOn(t, span = spanOf(state.view)) {
  show(t - legalSpan(span) / 2, span);
}

function zoom(factor, anchor = middleOf(state.view)) {
  const span = legalSpan(spanOf(state.view) * factor);
  show(anchor - (anchor - state.view.from) * span / spanOf(state.view), span);
}

function select(frame) {
  state.frame = frame;
  for (const listener of frameListeners) listener();
  repaint();
}

// Selects a frame, and moves the envelope no more than it takes to make the frame out.
function goTo(frame) {
  select(frame);
  const span = spanOf(state.view), length = spanOf(frame);
  if (span > 150 * length || span < length) centreOn(middleOf(frame), 5 * length);
  else if (frame.from < state.view.from || frame.to > state.view.to) centreOn(middleOf(frame));
}
