// Plots and lists. Text reaches the document only as text nodes, never as markup.
function element(name, text = "", className = "") {
  return Object.assign(document.createElement(name), {textContent: text, className});
}

const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const grouped = number => number.toLocaleString("en");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

const PREFIXES = [[1e9, "G"], [1e6, "M"], [1e3, "k"], [1, ""], [1e-3, "m"], [1e-6, "µ"]];
const prefixFor = size => PREFIXES.find(([unit]) => size >= unit) ?? PREFIXES.at(-1);

function withUnit(value, unitName, digits = 4) {
  const [unit, prefix] = prefixFor(Math.abs(value) || 1);
  return `${+(value / unit).toPrecision(digits)} ${prefix}${unitName}`;
}

// Round values across a range, about `count` of them.
function ticks({from, to}, count) {
  const rough = (to - from) / Math.max(count, 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(multiple => multiple * decade * 1.3 >= rough);
  const first = Math.ceil(from / step);
  return Array.from({length: Math.floor(to / step) - first + 1}, (_, i) => (first + i) * step);
}

function plainLabel(value) {
  const size = Math.abs(value), rounded = +value.toPrecision(6);
  return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : String(rounded);
}
const timeLabel = t => withUnit(t, "s", 10);
const hertzLabel = hz => withUnit(hz, "Hz");

// A range around the values, with some room; never an empty one.
function padded(low, high, least = 0) {
  if (!(low <= high)) return {from: 0, to: 1};
  const room = Math.max((high - low) * 0.06, (least - high + low) / 2) || Math.abs(high) * 0.1 || 1;
  return {from: low - room, to: high + room};
}

class Plot {
  constructor(id, margins = {}) {
    this.canvas = byId(id);
    this.pen = this.canvas.getContext("2d");
    this.margins = {left: 60, right: 4, top: 4, bottom: 18, ...margins};
    new ResizeObserver(repaint).observe(this.canvas);
  }

  // Clears the canvas, at the screen's resolution.
  begin() {
    const {canvas, margins} = this, {clientWidth, clientHeight} = canvas;
    canvas.width = clientWidth * devicePixelRatio;
    canvas.height = clientHeight * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    this.left = margins.left;
    this.top = margins.top;
    this.width = Math.max(1, clientWidth - margins.left - margins.right);
    this.height = Math.max(1, clientHeight - margins.top - margins.bottom);
  }

  // Sets the ranges, draws the axes that have a labeller, and confines later drawing between them.
  axes(xRange, yRange, xLabel, yLabel) {
    Object.assign(this, {xRange, yRange});
    const {pen, left, top, width, height} = this, grid = colour("grid"), muted = colour("muted");
    pen.textAlign = "center";
    const labelRoom = xLabel === timeLabel ? 110 : 70;
    let labelledTo = 0;
    for (const value of xLabel ? ticks(xRange, width / labelRoom) : []) {
      const x = Math.round(this.x(value)), half = pen.measureText(xLabel(value)).width / 2;
      this.box(grid, x, top, 1, height);
      const centre = Math.min(x, this.canvas.clientWidth - half);
      if (centre - half < labelledTo + 4) continue;
      labelledTo = centre + half;
      pen.fillStyle = muted;
      pen.fillText(xLabel(value), centre, top + height + 10);
    }
    pen.textAlign = "right";
    for (const value of yLabel ? yRange.ticks ?? ticks(yRange, height / 28) : []) {
      const y = Math.round(this.y(value));
      this.box(grid, left, y, width, 1);
      pen.fillStyle = muted;
      pen.fillText(yLabel(value), left - 5, Math.max(y, 6));
    }
    pen.beginPath();
    pen.rect(left, 0, width, top + height);
    pen.clip();
  }

  x(value) { return this.left + (value - this.xRange.from) / spanOf(this.xRange) * this.width; }
  y(value) { return this.top + (this.yRange.to - value) / spanOf(this.yRange) * this.height; }
  valueAt(x) { return this.xRange.from + (x - this.left) / this.width * spanOf(this.xRange); }

  box(fill, x, y, width, height, opacity = 1) {
    Object.assign(this.pen, {fillStyle: fill, globalAlpha: opacity});
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  line(stroke, points) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(this.x(x), this.y(y));
    Object.assign(this.pen, {strokeStyle: stroke, lineJoin: "round"});
    this.pen.stroke();
  }

  message(text) {
    Object.assign(this.pen, {fillStyle: colour("muted"), textAlign: "center"});
    this.pen.fillText(text, this.left + this.width / 2, this.top + this.height / 2);
  }

  // On a longer time axis, outlines the part that the envelope shows.
  markView(stroke = colour("reader")) {
    if (spanOf(state.view) >= spanOf(this.xRange) * 0.999) return;
    const x = this.x(state.view.from), width = Math.max(1, this.x(state.view.to) - x);
    this.box(stroke, x, this.top, width, this.height, 0.1);
    this.pen.strokeStyle = stroke;
    this.pen.strokeRect(x, this.top + 0.5, width, this.height - 1);
  }

  zoomOnWheel() {
    this.canvas.addEventListener("wheel", event => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      const anchor = clamp(this.valueAt(event.offsetX), state.view.from, state.view.to);
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
        centreOn(middleOf(state.view) + spanOf(state.view) * event.deltaX * pixels / this.width);
      else zoom(Math.exp(event.deltaY * pixels / 300), anchor);
    }, {passive: false});
  }
}

// Holds only the rows in sight, however many items there are.
class List {
  static ROW_HEIGHT = 20;

  constructor(id, {cells, chosen, choose}) {
    Object.assign(this, {box: byId(id), sheet: element("div"), items: [], cells, chosen});
    this.box.append(this.sheet);
    this.box.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.box);
    this.sheet.addEventListener("click", event => {
      const row = event.target.closest(".row");
      if (row) choose(this.items[row.dataset.index]);
    });
    this.box.addEventListener("keydown", event => {
      const page = Math.floor(this.box.clientHeight / List.ROW_HEIGHT), all = this.items.length;
      const step = {ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -all, End: all}[event.key];
      if (!step) return;
      event.preventDefault();
      const item = this.items[clamp(this.items.indexOf(chosen()) + step, 0, all - 1)];
      if (item && item !== chosen()) choose(item);
    });
  }

  fill(items) {
    this.items = items;
    this.sheet.style.height = `${items.length * List.ROW_HEIGHT}px`;
    this.box.scrollTop = 0;
    this.revealChosen();
  }

  revealChosen() {
    const top = this.items.indexOf(this.chosen()) * List.ROW_HEIGHT, {scrollTop, clientHeight} = this.box;
    if (top >= 0 && (top < scrollTop || top + List.ROW_HEIGHT > scrollTop + clientHeight))
      this.box.scrollTop = top - clientHeight / 2;
    this.draw();
  }

  draw() {
    const first = Math.max(0, Math.floor(this.box.scrollTop / List.ROW_HEIGHT));
    const count = Math.ceil(this.box.clientHeight / List.ROW_HEIGHT) + 1;
    this.sheet.replaceChildren(...this.items.slice(first, first + count).map((item, i) => {
      const row = element("div", "", "row");
      row.dataset.index = first + i;
      row.style.top = `${(first + i) * List.ROW_HEIGHT}px`;
      row.setAttribute("role", "option");
      row.setAttribute("aria-selected", item === this.chosen());
      row.append(...this.cells(item));
      return row;
    }));
  }
}
