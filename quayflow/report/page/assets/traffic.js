// What moves on the map: the AGVs, the resources that are full or closed, and the picked path.

const AGV_SHAPE = "M-11-8H7L14 0 7 8H-11z";
const AGV_OVERLAP = 7; // AGVs closer than this many pixels are drawn in a row, so that each can be seen.
const MOST_IN_A_ROW = 5;
const MOST_BADGES = 20;
const SPANS_AROUND = 24; // A long route would cover the map, so only this many steps either way are drawn.

class Traffic {
  #drawnState = null;

  constructor(model, player, map) {
    Object.assign(this, { model, player, map });
    // An AGV wears the number that ends its name, or else its place in the plan.
    const endings = model.vehicles.map((vehicle) => /\d{1,3}$/.exec(vehicle.id)?.[0]);
    const areTelling = !endings.includes(undefined) && new Set(endings).size === endings.length;
    this.markers = model.vehicles.map((each, row) =>
      this.#marker(each, areTelling ? endings[row] : `${row + 1}`),
    );
    const redraw = () => {
      this.#drawnState = null;
      this.#draw();
    };
    player.on(["time"], () => this.#draw());
    player.on(["pick"], () => {
      const place = player.picked.vehicle && model.placeAt(player.picked.vehicle, player.time);
      if (place) map.reveal(place.share < 0.5 ? place.from : place.to);
      redraw();
    });
    map.addEventListener("view", redraw);
    redraw();
  }

  #marker(vehicle, number) {
    const body = shape("path", { d: AGV_SHAPE });
    const parts = [
      shape("circle", { r: 17 }),
      body,
      shape("text", { y: 3.5 }, number),
      shape("title", {}, vehicle.id),
    ];
    const group = byId("agvs").appendChild(shape("g", { "data-agv": vehicle.id }, ...parts));
    group.onpointerdown = (event) => {
      event.stopPropagation();
      this.player.togglePick(vehicle);
    };
    return { vehicle, group, body };
  }

  #draw() {
    const crowds = new Map();
    for (const marker of this.markers) this.#move(marker, crowds);
    const { time, picked } = this.player;
    const full = this.model.fullAt(time);
    const leg = picked.vehicle && this.model.spanAt(picked.vehicle, time);
    const closed = this.model.closedAt(time);
    const marks = full.map(({ resource, count, isOver }) => [resource.label, count, isOver]);
    const state = JSON.stringify([leg?.start, marks, closed.map((resource) => resource.label)]);
    if (state === this.#drawnState) return;
    this.#drawnState = state;
    const pen = blank(byId("highlights"));
    for (const { resource, isOver } of full) this.#band(pen, resource, isOver ? "over" : "full");
    for (const resource of closed) this.#band(pen, resource, "closed", [3, 4]);
    this.#drawPicked(pen, leg);
    this.#drawBadges(pen, full);
  }

  #move({ vehicle, group, body }, crowds) {
    const { time, picked } = this.player;
    const [span, place] = [this.model.spanAt(vehicle, time), this.model.placeAt(vehicle, time)];
    group.style.display = place ? "" : "none";
    if (!place) return;
    const [x1, y1, x2, y2] = this.map.segment(place.from, place.to);
    const [x, y] = [x1 + place.share * (x2 - x1), y1 + place.share * (y2 - y1)];
    const heading = Math.atan2(y2 - y1, x2 - x1);
    const size = clamp(this.map.view.width / 800, 0.7, 1.1);
    const crowd = `${Math.round(x / AGV_OVERLAP)} ${Math.round(y / AGV_OVERLAP)}`;
    const ahead = crowds.get(crowd) ?? 0;
    crowds.set(crowd, ahead + 1);
    const back = 20 * size * Math.min(ahead, MOST_IN_A_ROW);
    const shown = [x - back * Math.cos(heading), y - back * Math.sin(heading)];
    group.setAttribute("transform", `translate(${shown.map((each) => each.toFixed(1))}) scale(${size})`);
    const turn = `rotate(${Math.round((heading * 180) / Math.PI)})`;
    if (body.getAttribute("transform") !== turn) body.setAttribute("transform", turn);
    const isActive = isUnderWay(span, time);
    const looks = {
      agv: true,
      loaded: isActive && span.isLoaded,
      charging: isActive && span.action === "charge",
      idle: !isActive,
      picked: picked.vehicle === vehicle,
    };
    for (const [look, applies] of Object.entries(looks)) group.classList.toggle(look, applies);
  }

  #stroke(pen, hops, style, dashes = []) {
    pen.save();
    Object.assign(pen, style).setLineDash(dashes);
    pen.beginPath();
    for (const hop of hops) {
      const [x1, y1, x2, y2] = this.map.segment(...hop);
      pen.moveTo(x1, y1);
      pen.lineTo(x2, y2);
    }
    pen.stroke();
    pen.restore();
  }

  /** A wide band along a lane or a zone, or a ring around a junction or a station. */
  #band(pen, { lanes, node }, look, dashes = []) {
    const [strokeStyle, lineCap] = [colour(look), dashes.length ? "butt" : "round"];
    this.#stroke(pen, lanes, { strokeStyle, lineCap, lineWidth: clamp(this.map.room / 3.5, 6, 12) }, dashes);
    if (node < 0) return;
    pen.save();
    Object.assign(pen, { strokeStyle, lineWidth: 4 }).setLineDash(dashes);
    pen.beginPath();
    pen.arc(...this.map.point(node), clamp(this.map.room / 3, 8, 16), 0, 2 * Math.PI);
    pen.stroke();
    pen.restore();
  }

  /** A job shows its two legs, the empty one dashed. An AGV shows its route, and its leg in bold. */
  #drawPicked(pen, leg) {
    const { vehicle, job } = this.player.picked;
    const strokeStyle = colour("picked");
    const hopsOf = (nodes) => nodes.slice(1).map((to, hop) => [nodes[hop], to]);
    if (vehicle && !job) {
      const now = vehicle.spans.indexOf(leg);
      const near = vehicle.spans.slice(Math.max(0, now - SPANS_AROUND), now + SPANS_AROUND);
      const route = near.flatMap((span) => hopsOf(span.nodes));
      this.#stroke(pen, route, { strokeStyle, lineWidth: 2.5, globalAlpha: 0.55 });
    }
    for (const span of job ? job.spans : leg ? [leg] : []) {
      const hops = hopsOf(span.nodes);
      // The pale edge sets the path off from an overfilled lane for those who see red and green alike.
      this.#stroke(pen, hops, { strokeStyle: colour("paper"), lineWidth: 6 });
      const onRoad = hops.filter((hop) => this.model.lane(...hop) !== undefined);
      const offRoad = hops.filter((hop) => !onRoad.includes(hop));
      this.#stroke(pen, onRoad, { strokeStyle, lineWidth: 4 }, span.isLoaded ? [] : [7, 5]);
      this.#stroke(pen, offRoad, { strokeStyle: colour("over"), lineWidth: 3 }, [3, 3]);
    }
  }

  /** "3/2" says in words what the colours say. */
  #drawBadges(pen, full) {
    pen.font = font(11, 700);
    const hasRoom = this.map.room > LEAST_ROOM_FOR_DETAIL && full.length <= MOST_BADGES;
    for (const { resource, count, isOver } of full) {
      if (!isOver && !(hasRoom && resource.lanes.length)) continue;
      const [x1, y1, x2, y2] = this.map.segment(...(resource.lanes[0] ?? [resource.node, resource.node]));
      const right = Math.atan2(y2 - y1, x2 - x1) + Math.PI / 2;
      const [x, y] = [(x1 + x2) / 2 + 28 * Math.cos(right), (y1 + y2) / 2 + 24 * Math.sin(right)];
      const text = `${count}/${isClosed(resource, this.player.time) ? 0 : resource.capacity}`;
      const half = pen.measureText(text).width / 2 + 5;
      Object.assign(pen, { fillStyle: colour(isOver ? "over" : "full") }).beginPath();
      pen.roundRect(x - half, y - 9, 2 * half, 18, 9);
      pen.fill();
      pen.fillStyle = isOver ? colour("paper") : "#000";
      pen.fillText(text, x, y + 0.5);
    }
  }
}
