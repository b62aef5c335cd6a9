// A chart of rows over time, and the period that all such charts show.

const SPANS_IN_FIRST_PERIOD = 80;
const SHORTEST_PERIOD_S = 2;
const TICKS_APART = ZERO_S === null ? 75 : 95;
const LEAST_LETTERS = 4;
const LEAST_TRIPS_IN_FIRST_PERIOD = 4;
const CHART_HEIGHT = 420;
const CHART_COLOURS =
  "paper ink soft rule lane tint loaded empty handling waiting charging full over closed".split(" ");

/** Turns the page when the clock leaves it, so that charts are seldom redrawn. Emits "change". */
class Period extends EventTarget {
  constructor(model, player) {
    super();
    this.player = player;
    const mostSpans = largest(
      model.vehicles.map((vehicle) => vehicle.spans.length),
      1,
    );
    const uncrowded = ((player.end - player.begin) * SPANS_IN_FIRST_PERIOD) / mostSpans;
    this.resize(Math.min(uncrowded, periodThatShowsNames(model)));
    player.on(["time"], () => {
      if (player.time < this.from || player.time > this.to)
        this.resize(this.length, player.isPlaying ? 0 : 0.5);
    });
  }

  /** `share` says how far into the new period the clock is. */
  resize(length, share = 0.5) {
    const { begin, end, time } = this.player;
    this.length = Math.min(Math.max(length, SHORTEST_PERIOD_S), end - begin);
    this.from = clamp(time - share * this.length, begin, end - this.length);
    this.to = this.from + this.length;
    this.dispatchEvent(new Event("change"));
  }
}

/** The longest period in which a typical container's name fits on its longest loaded drive. */
function periodThatShowsNames({ vehicles }) {
  const trips = vehicles.flatMap((vehicle) => vehicle.trips);
  const pen = Object.assign(element("canvas", {}).getContext("2d"), { font: font(10) });
  const nameWidth = median(trips.slice(0, 99).map(({ job }) => pen.measureText(job.id).width)) + 6;
  const driveLength = median(trips.map(({ drives }) => largest(drives.map(({ start, end }) => end - start))));
  const least = LEAST_TRIPS_IN_FIRST_PERIOD * median(trips.map(({ start, end }) => end - start));
  return Math.max((driveLength * (byId("gantt").clientWidth - 50)) / nameWidth, least) || Infinity;
}

/** The name, or as many of its last letters as fit, or nothing if those are too few to tell it by. */
function ending(pen, name, room) {
  const letters = [...name];
  let [text, kept] = [name, Math.min(letters.length - 1, Math.floor(room / 4))];
  while (pen.measureText(text).width > room) {
    if (kept < LEAST_LETTERS) return "";
    text = `…${letters.slice(-kept--).join("")}`;
  }
  return text;
}

/** Draws only the rows in sight. A subclass gives `drawRow`, `explain`, and perhaps `choose`. */
class Timeline {
  constructor(box, { labels, ifEmpty }, player, period) {
    Object.assign(this, { box, labels, player, period });
    this.rowHeight = clamp(Math.floor(280 / labels.length), 14, 36);
    if (!labels.length) box.append(element("p", {}, ifEmpty));
  }

  show() {
    if (!this.labels.length) return this;
    const total = this.labels.length * this.rowHeight;
    this.height = Math.min(total, CHART_HEIGHT);
    this.canvas = element("canvas", { style: `height: ${this.height}px` });
    const rest = element("div", { style: `height: ${total - this.height}px` });
    this.rows = element("div", { className: "rows", style: `height: ${this.height}px` }, this.canvas, rest);
    this.axis = element("canvas", { className: "axis" });
    this.cursor = element("div", { className: "cursor" });
    this.box.append(this.rows, this.axis, this.cursor);
    keepDrawn(this.box, () => this.draw());
    this.rows.onscroll = () => this.draw();
    this.period.addEventListener("change", () => this.draw());
    this.player.on(["time"], () => this.#moveCursor());
    this.canvas.onpointerdown = (event) => this.#press(event);
    this.canvas.onpointermove = (event) => this.#hover(event);
    return this;
  }

  x(time) {
    const share = clamp((time - this.period.from) / this.period.length, 0, 1);
    return this.left + share * (this.right - this.left);
  }

  draw() {
    const pen = blank(this.canvas);
    pen.font = font(11);
    const [first, last] = [0, this.height - 1].map((y) => this.#rowAt(y));
    const letters = this.canvas.clientWidth < 480 ? 12 : 18;
    this.left ??= 12 + largest(this.labels.map((label) => pen.measureText(shortened(label, letters)).width));
    this.right = this.canvas.clientWidth - 2;
    this.colours = Object.fromEntries(CHART_COLOURS.map((name) => [name, colour(name)]));
    this.#drawAxis(pen);
    for (let row = first; row <= last; row++) {
      const top = row * this.rowHeight - this.rows.scrollTop;
      this.drawRow(pen, row, top);
      Object.assign(pen, { font: font(11), textAlign: "right", fillStyle: this.colours.ink });
      pen.fillText(shortened(this.labels[row], letters), this.left - 7, top + this.rowHeight / 2 + 1);
    }
    this.#moveCursor();
  }

  scrollTo(row) {
    const top = row * this.rowHeight;
    this.rows.scrollTop = clamp(this.rows.scrollTop, top + this.rowHeight - this.height, top);
  }

  choose() {}

  /** A container's name on its bar. If that is too short, it goes on a tag within the times `around` it. */
  drawName(pen, name, y, ink, bar, around = bar) {
    const [left, right, first, last] = [bar.start, bar.end, around.start, around.end].map((t) => this.x(t));
    if (last - first < 15) return;
    Object.assign(pen, { font: font(10), textAlign: "center", fillStyle: this.colours[ink] });
    const onBar = ending(pen, name, right - left - 3);
    if (onBar) return pen.fillText(onBar, (left + right) / 2, y + 0.5);
    const text = ending(pen, name, last - first - 3);
    if (!text) return;
    const half = Math.round(pen.measureText(text).width / 2) + 1.5;
    const x = Math.round(clamp((left + right) / 2, first + half, last - half));
    const tag = [x - half, Math.round(y) - 5.5, 2 * half, 11];
    Object.assign(pen, { fillStyle: this.colours.paper, strokeStyle: this.colours.loaded, lineWidth: 1 });
    pen.fillRect(...tag);
    pen.strokeRect(...tag);
    Object.assign(pen, { fillStyle: this.colours.ink }).fillText(text, x, y + 0.5);
  }

  /** A dashed line across a row, for a capacity or a reserve. */
  drawLimit(pen, y) {
    pen.save();
    Object.assign(pen, { strokeStyle: this.colours.soft, globalAlpha: 0.6, lineWidth: 1 }).setLineDash([
      3, 3,
    ]);
    pen.stroke(new Path2D(`M${this.left} ${Math.round(y) - 0.5}H${this.right}`));
    pen.restore();
  }

  #drawAxis(grid) {
    const { from, to, length } = this.period;
    const least = (length * TICKS_APART) / Math.max(this.right - this.left, TICKS_APART);
    const pen = Object.assign(blank(this.axis), { font: font(11), fillStyle: this.colours.soft });
    grid.fillStyle = this.colours.rule;
    for (const [time, text] of ticksBetween(from, to, least)) {
      const x = this.x(time);
      grid.fillRect(Math.round(x), 0, 1, this.height);
      pen.fillText(text, Math.min(x, this.right - pen.measureText(text).width / 2), 12);
    }
  }

  #moveCursor() {
    this.cursor.style.transform = `translateX(${this.x(this.player.time).toFixed(1)}px)`;
  }

  #rowAt(y) {
    return clamp(Math.floor((y + this.rows.scrollTop) / this.rowHeight), 0, this.labels.length - 1);
  }

  /** The row and the time under the pointer. Over the labels there is no time. */
  #under(event) {
    const [x, y] = pointIn(this.canvas, event);
    const share = Math.min((x - this.left) / (this.right - this.left), 1);
    return [this.#rowAt(y), share < 0 ? null : this.period.from + share * this.period.length];
  }

  #press(event) {
    const [row, time] = this.#under(event);
    this.canvas.setPointerCapture(event.pointerId);
    if (time !== null) this.player.seek(time);
    this.choose(row, time);
  }

  #hover(event) {
    const [row, time] = this.#under(event);
    this.canvas.title = time === null ? this.labels[row] : this.explain(row, time);
    if (time !== null && this.canvas.hasPointerCapture(event.pointerId)) this.player.seek(time);
  }
}
