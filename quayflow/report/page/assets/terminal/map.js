// The terminal's lanes and stations, and the zooming and panning of them.

const MAP_MARGIN = 44;
const MOST_ZOOM = 2000;
const MOST_LANES_DRAWN_AT_ONCE = 3000; // With more, the old picture is stretched until the view rests.
const REST_MS = 120;
const MOST_STATIONS_DRAWN = 2000;
const LEAST_ROOM_FOR_DETAIL = 22;
const LEAST_ROOM_FOR_NAMES = 38;
const STATION_SHAPES = {
  quay: "M0-8 8 6H-8z",
  yard: "M-6-6H6V6H-6z",
  charger: "M3-11-8 2h6l-1 9L8-2H2z",
  other: "M0-7 7 0 0 7-7 0z",
};

/** Emits "view" when the nodes have moved on the screen. */
class TerminalMap extends EventTarget {
  #box = byId("map");
  #drawnView = null;
  #timer = null;

  constructor(model) {
    super();
    const { nodes, lanes } = (this.model = model);
    this.size = [largest(nodes.x), largest(nodes.y)];
    this.centre = this.size.map((side) => side / 2);
    this.zoom = 1;
    const lengths = Float64Array.from(lanes.from, (from, lane) =>
      Math.hypot(nodes.x[from] - nodes.x[lanes.to[lane]], nodes.y[from] - nodes.y[lanes.to[lane]]),
    );
    // The room around a node: a typical lane, or less where many long lanes cross.
    const share = largest(this.size) / Math.sqrt(lengths.length + 1);
    this.spacing = Math.min(lengths.sort()[lengths.length >> 1] ?? Infinity, 2 * share);
    keepDrawn(this.#box, () => this.#update());
    this.#listen();
  }

  get room() {
    return this.spacing * this.view.scale;
  }

  /** The radius of the ring that marks a full station or junction. Names keep clear of it. */
  get ring() {
    return clamp(this.room / 3, 8, 16);
  }

  /** Solid AGVs shrink with the lanes, so that each has room at its true place. */
  get agvSize() {
    const size = clamp(this.view.width / 800, 0.7, 1.1);
    return this.model.isSolid ? clamp(this.room / 38, 0.1, size) : size;
  }

  isUpper(node) {
    return this.model.nodes.y[node] <= this.size[1] / 2;
  }

  point(node) {
    const { scale, left, top } = this.view;
    return [left + scale * this.model.nodes.x[node], top + scale * this.model.nodes.y[node]];
  }

  /** A lane's ends on the screen. Each direction of a two-way road keeps to its own right. */
  segment(from, to) {
    const [[x1, y1], [x2, y2]] = [this.point(from), this.point(to)];
    const aside = this.model.lane(to, from) === undefined ? 0 : Math.min(8, this.room / 7);
    const factor = aside / (Math.hypot(x2 - x1, y2 - y1) || 1);
    const [dx, dy] = [(y1 - y2) * factor, (x2 - x1) * factor];
    return [x1 + dx, y1 + dy, x2 + dx, y2 + dy];
  }

  isInView(x1, y1, x2 = x1, y2 = y1) {
    const { width, height } = this.view;
    return (
      Math.max(x1, x2) > 0 && Math.min(x1, x2) < width && Math.max(y1, y2) > 0 && Math.min(y1, y2) < height
    );
  }

  /** Pan to a node, if it is out of sight. */
  reveal(node) {
    if (this.isInView(...this.point(node))) return;
    this.centre = [this.model.nodes.x[node], this.model.nodes.y[node]];
    this.#update();
  }

  /** Zoom in on as many of these points on the screen as will fit. */
  zoomInOn(points) {
    const { scale, left, top, width, height } = this.view;
    const near = ([x, y]) =>
      points.filter(([u, v]) => Math.abs(u - x) < width / 5 && Math.abs(v - y) < height / 5);
    const most = points.map(near).reduce((a, b) => (b.length > a.length ? b : a), []);
    const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
    if (most.length)
      this.centre = [left, top].map(
        (edge, axis) => (middle(most.map((point) => point[axis])) - edge) / scale,
      );
    this.#zoomBy(2);
  }

  #zoomBy(factor, [x, y] = [this.view.width / 2, this.view.height / 2]) {
    const { scale, width, height } = this.view;
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const pull = (1 - this.zoom / zoom) / scale;
    this.centre = [this.centre[0] + (x - width / 2) * pull, this.centre[1] + (y - height / 2) * pull];
    this.zoom = zoom;
    this.#update();
  }

  #listen() {
    const box = this.#box;
    byId("map-out").onclick = () => this.#zoomBy(1 / 2);
    byId("map-all").onclick = () => this.#zoomBy(0);
    box.ondblclick = (event) => this.#zoomBy(2, pointIn(box, event));
    box.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // A plain wheel scrolls the page.
      event.preventDefault();
      this.#zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pointIn(box, event));
    };
    box.onpointerdown = (down) => {
      const [x, y] = this.centre;
      box.setPointerCapture(down.pointerId);
      box.onpointermove = ({ clientX, clientY }) => {
        const { scale } = this.view;
        this.centre = [x - (clientX - down.clientX) / scale, y - (clientY - down.clientY) / scale];
        this.#update();
      };
    };
    box.onlostpointercapture = () => (box.onpointermove = null);
  }

  #update() {
    const { clientWidth: width, clientHeight: height } = this.#box;
    const fit = (room, side) => Math.max(room, 1) / Math.max(side, 1);
    const scale =
      this.zoom * Math.min(fit(width - MAP_MARGIN, this.size[0]), fit(height - 2 * MAP_MARGIN, this.size[1]));
    // The view stays over the terminal, with a margin for the names at its edge.
    this.centre = this.size.map((side, axis) => {
      const half = Math.min(([width, height][axis] / 2 - MAP_MARGIN) / scale, side / 2);
      return this.zoom > 1 ? clamp(this.centre[axis], half, side - half) : side / 2;
    });
    const [left, top] = [width / 2 - scale * this.centre[0], height / 2 - scale * this.centre[1]];
    this.view = { scale, left, top, width, height };
    this.#box.classList.toggle("zoomed", this.zoom > 1);
    clearTimeout(this.#timer);
    const old = this.#drawnView;
    if (old && this.model.lanes.from.length > MOST_LANES_DRAWN_AT_ONCE) {
      const ratio = scale / old.scale;
      byId("lanes").style.transform =
        `matrix(${[ratio, 0, 0, ratio, left - ratio * old.left, top - ratio * old.top]})`;
      this.#timer = setTimeout(() => this.#drawLanes(), REST_MS);
    } else {
      this.#drawLanes();
    }
    this.#drawStations();
    this.dispatchEvent(new Event("view"));
  }

  #drawLanes() {
    const { lanes, nodes } = this.model;
    const pen = blank(byId("lanes"));
    const hasDetail = this.room > LEAST_ROOM_FOR_DETAIL;
    this.#drawnView = this.view;
    byId("lanes").style.transform = "";
    pen.strokeStyle = pen.fillStyle = colour("lane");
    pen.lineWidth = clamp(this.room / 18, 0.3, 2.5);
    lanes.from.forEach((from, lane) => {
      const [x1, y1, x2, y2] = this.segment(from, lanes.to[lane]);
      if (!this.isInView(x1, y1, x2, y2)) return;
      pen.beginPath();
      pen.moveTo(x1, y1);
      pen.lineTo(x2, y2);
      if (hasDetail && Math.hypot(x2 - x1, y2 - y1) > LEAST_ROOM_FOR_DETAIL) traceArrow(pen, x1, y1, x2, y2);
      pen.stroke();
    });
    if (this.room < LEAST_ROOM_FOR_NAMES * (this.model.isSolid ? 2 : 1)) return; // Sidings lie close.
    Object.assign(pen, {
      font: font(10),
      fillStyle: colour("soft"),
      strokeStyle: colour("paper"),
      lineWidth: 3,
    });
    const withStations = new Set(this.model.stations.map((station) => station.node));
    nodes.id.forEach((id, node) => {
      const [x, y] = this.point(node);
      if (!this.isInView(x, y)) return;
      // Names go outwards, where there are fewest lanes, unless a station's name is there.
      const isAbove = this.isUpper(node) !== withStations.has(node);
      const label = [shortened(id, Math.floor(this.room / 7)), x, y + (isAbove ? -1 : 1) * (this.ring + 9)];
      pen.strokeText(...label);
      pen.fillText(...label);
    });
  }

  #drawStations() {
    const visible = this.model.stations.filter((station) => this.isInView(...this.point(station.node)));
    const size = clamp(this.view.width / 120 / Math.sqrt(visible.length), 0.35, 1);
    const taken = new Set(visible.filter(({ kind }) => kind !== "charger").map(({ node }) => node));
    const labelled = [];
    const markers = visible.slice(0, MOST_STATIONS_DRAWN).map(({ id, node, kind }) => {
      let [x, y] = this.point(node);
      if (kind === "charger" && taken.has(node)) x += x < this.view.width / 2 ? 24 : -24;
      const outline = shape("path", { d: STATION_SHAPES[kind], transform: `scale(${size})` });
      const marker = shape("g", { class: `station ${kind}`, transform: `translate(${x} ${y})` }, outline);
      marker.append(shape("title", {}, id));
      const name = shortened(id, 16);
      const half = [...name].reduce((width, letter) => width + (letter > "\u2e7f" ? 6 : 4), 1);
      if (
        !labelled.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 24)
      ) {
        labelled.push({ x, y, half });
        marker.append(shape("text", { y: this.isUpper(node) ? -this.ring - 6 : this.ring + 14 }, name));
      }
      return marker;
    });
    byId("stations").replaceChildren(...markers);
  }
}

function traceArrow(pen, x1, y1, x2, y2) {
  const [x, y, heading] = [(x1 + x2) / 2, (y1 + y2) / 2, Math.atan2(y2 - y1, x2 - x1)];
  const barb = (turn) => [x - 6 * Math.cos(heading + turn), y - 6 * Math.sin(heading + turn)];
  pen.moveTo(...barb(0.6));
  pen.lineTo(x, y);
  pen.lineTo(...barb(-0.6));
}
