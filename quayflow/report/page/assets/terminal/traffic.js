// What moves on the map: the AGVs, the resources that are full or closed, and the picked path.

const AGV_SHAPE = "M-12-7.5H6L12 0 6 7.5H-12z";
const MOST_BADGES = 20;
const SPANS_AROUND = 24; // A long route would cover the map, so only this many steps either way are drawn.

class Traffic {
  #drawnState = null;
  #drawnCounts = null;
  #spots = null;
  #named;

  constructor(model, player, map) {
    Object.assign(this, { model, player, map });
    this.#named = new Set(model.stations.map((station) => station.node));
    // An AGV wears the number that ends its name, or else its place in the plan.
    const endings = model.vehicles.map((vehicle) => /\d{1,3}$/.exec(vehicle.id)?.[0]);
    const areTelling = !endings.includes(undefined) && new Set(endings).size === endings.length;
    this.markers = model.vehicles.map((each, row) =>
      this.#marker(each, areTelling ? endings[row] : `${row + 1}`),
    );
    const redraw = () => {
      this.#drawnState = this.#drawnCounts = null;
      this.#draw();
    };
    player.on(["time"], () => this.#draw());
    player.on(["pick"], () => {
      const place = player.picked.vehicle && model.placeAt(player.picked.vehicle, player.time);
      if (place) map.reveal(place.share < 0.5 ? place.from : place.to);
      redraw();
    });
    byId("map-in").onclick = () => map.zoomInOn(this.#worthSeeing());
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

  /** Where to zoom in: on the picked AGV, or else on those in sight, or else on any. */
  #worthSeeing() {
    const spots = [...this.#spots.values()];
    const picked = spots.filter(({ vehicle }) => vehicle === this.player.picked.vehicle);
    const inSight = spots.filter(({ x, y }) => this.map.isInView(x, y));
    const atWork = inSight.filter(({ span }) => isUnderWay(span, this.player.time));
    return ([picked, atWork, inSight].find((some) => some.length) ?? spots).map(({ x, y }) => [x, y]);
  }

  #draw() {
    const { spots, crowds, size } = arrange(this.model, this.map, this.player);
    this.#spots = spots;
    for (const marker of this.markers) this.#move(marker, spots.get(marker.vehicle), size);
    this.#drawCounts(crowds, size);
    const { time, picked } = this.player;
    // A buffer has its count, and a solid AGV fills whatever node it is on.
    const full = this.model.fullAt(time).filter(({ resource, isOver }) => isOver || resource.kind !== "node");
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

  /** How many each buffer holds, such as "2/4", and how many stand where a column is cut short. */
  #drawCounts(crowds, size) {
    const counts = new Map();
    for (const [node, crowd] of crowds)
      if (crowd.some((spot) => !spot.shown)) counts.set(node, [`×${crowd.length}`]);
    for (const buffer of this.model.buffers) {
      const count = this.model.countAt(buffer, this.player.time);
      if (count || this.map.room > LEAST_ROOM_FOR_DETAIL)
        counts.set(buffer.node, [
          `${count}/${buffer.capacity}`,
          count >= buffer.capacity ? "full" : count ? "" : "none",
        ]);
    }
    const inSight = [...counts].filter(([node]) => this.map.isInView(...this.map.point(node)));
    const state = JSON.stringify(inSight);
    if (state === this.#drawnCounts) return;
    this.#drawnCounts = state;
    const labels = inSight.map(([node, [text, look = ""]]) => {
      const [x, y] = this.map.point(node);
      const place = { x, y: this.#countY(node, y, size) };
      return shape("text", { ...place, class: look }, text);
    });
    byId("counts").replaceChildren(...labels);
  }

  /** On the side that the column does not take, and beyond a station's name. */
  #countY(node, y, size) {
    const far = this.#named.has(node) ? this.map.ring + 19 : 8.5 * size + 3;
    return this.map.isUpper(node) ? y - far : y + far + 7;
  }

  #move({ vehicle, group, body }, spot, size) {
    const { time, picked } = this.player;
    group.style.display = spot?.shown ? "" : "none";
    if (!spot?.shown) return;
    const { span, shown, heading } = spot;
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
    Object.assign(pen, { strokeStyle, lineWidth: this.map.ring / 4 }).setLineDash(dashes);
    pen.beginPath();
    pen.arc(...this.map.point(node), this.map.ring, 0, 2 * Math.PI);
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
      const isPlain = !resource.lanes.length || (this.model.isSolid && count === 1);
      if (!isOver && (!hasRoom || isPlain)) continue;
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
