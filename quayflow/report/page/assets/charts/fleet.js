// The schedule by AGV, the batteries and the occupancy chart.

/** A chart with a row for each AGV, which follows the pick. A subclass gives `drawVehicle`. */
class FleetChart extends Timeline {
  constructor(box, model, player, period) {
    const rows = { labels: model.vehicles.map((vehicle) => vehicle.id), ifEmpty: "The plan has no AGVs." };
    super(box, rows, player, period);
    this.model = model;
    player.on(["pick"], () => {
      if (player.picked.vehicle) this.scrollTo(model.vehicles.indexOf(player.picked.vehicle));
      if (model.vehicles.length) this.draw();
    });
  }

  drawRow(pen, row, top) {
    if (this.player.picked.vehicle === this.model.vehicles[row]) {
      pen.fillStyle = this.colours.tint;
      pen.fillRect(0, top, this.right, this.rowHeight);
    }
    this.drawVehicle(pen, this.model.vehicles[row], top);
  }

  choose(row, time) {
    const vehicle = this.model.vehicles[row];
    if (time === null) this.player.togglePick(vehicle);
    else this.player.pick({ vehicle, job: this.spanAt(row, time)?.job });
  }

  spanAt(row, time) {
    const span = this.model.spanAt(this.model.vehicles[row], time);
    return isUnderWay(span, time) ? span : undefined;
  }

  spansInSight(vehicle) {
    const [first, last] = [this.period.from, this.period.to].map((time) => lastUpTo(vehicle.starts, time));
    return vehicle.spans.slice(Math.max(first, 0), last + 1);
  }
}

class Gantt extends FleetChart {
  constructor(...parts) {
    super(byId("gantt"), ...parts);
  }

  drawVehicle(pen, vehicle, top) {
    const { picked } = this.player;
    const middle = top + this.rowHeight / 2;
    for (const span of this.spansInSight(vehicle)) {
      // Whole pixels keep bars that are thinner than one from blurring into a single colour.
      const [left, right] = [span.start, span.end].map((time) => Math.round(this.x(time)));
      if (left === right) continue;
      const activity = activityOf(span);
      const half = Math.round(this.rowHeight * (activity === "waiting" ? 0.12 : 0.36));
      pen.globalAlpha = picked.job && picked.job !== span.job ? 0.45 : 1;
      pen.fillStyle = this.colours[activity];
      pen.fillRect(left, middle - half, right - left - (right - left > 8 ? 1 : 0), 2 * half);
      if (span.mode !== null) {
        pen.fillStyle = this.colours.ink;
        pen.fillRect(left, middle + half, right - left, 2);
      }
    }
    for (const trip of vehicle.trips) {
      if (trip.end < this.period.from || trip.start > this.period.to) continue;
      pen.globalAlpha = picked.job && picked.job !== trip.job ? 0.45 : 1;
      const width = ({ start, end }) => this.x(end) - this.x(start);
      const widest = trip.drives.reduce((a, b) => (width(b) > width(a) ? b : a), {
        ...trip,
        end: trip.start,
      });
      this.drawName(pen, trip.job.id, middle, "paper", widest, trip);
    }
    Object.assign(pen, { globalAlpha: 1, fillStyle: this.colours.over });
    for (const { late, end } of this.spansInSight(vehicle))
      if (late && end >= this.period.from && end <= this.period.to)
        pen.fill(new Path2D(`M${this.x(end) - 4} ${top + 1}h8l-4 7z`));
  }

  explain(row, time) {
    const span = this.spanAt(row, time);
    return span ? `${this.labels[row]} ${describe(span)}, ${moment(span.start)} to ${moment(span.end)}` : "";
  }
}

class Batteries extends FleetChart {
  constructor(...parts) {
    super(byId("batteries"), ...parts);
    this.rowHeight = Math.max(this.rowHeight, 24);
  }

  drawVehicle(pen, vehicle, top) {
    const [{ full, reserve }, { levelTimes, levels }] = [this.model.battery, vehicle];
    const [floor, height] = [top + this.rowHeight - 1, this.rowHeight - 4];
    const y = (level) => floor - height * clamp(level / full, 0, 1);
    const [from, to] = [this.period.from, Math.min(this.period.to, levelTimes.at(-1))];
    const line = new Path2D(`M${this.x(from)} ${floor}V${y(this.model.levelAt(vehicle, from))}`);
    const [first, last] = [lastUpTo(levelTimes, from) + 1, lastUpTo(levelTimes, to)];
    for (let at = first; at <= last; at++) line.lineTo(this.x(levelTimes[at]), y(levels[at]));
    line.lineTo(this.x(to), y(this.model.levelAt(vehicle, to)));
    line.lineTo(this.x(to), floor);
    Object.assign(pen, { fillStyle: this.colours.empty }).fill(line);
    pen.fillStyle = this.colours.rule;
    pen.fillRect(this.left, floor, this.right - this.left, 1);
    for (const { action, start, end } of this.spansInSight(vehicle)) {
      // Levels come with six digits.
      const isLow = action !== "charge" && this.model.levelAt(vehicle, end) < reserve - 1e-5 * full;
      if (action !== "charge" && !isLow) continue;
      pen.fillStyle = this.colours[isLow ? "over" : "charging"];
      pen.fillRect(this.x(start), floor - 3, this.x(end) - this.x(start), 4);
    }
    if (reserve) this.drawLimit(pen, y(reserve));
  }

  explain(row, time) {
    const level = this.model.levelAt(this.model.vehicles[row], time);
    const share = Math.round((100 * level) / this.model.battery.full);
    return `${this.labels[row]}: ${Number(level.toPrecision(4))} kWh (${share}%) at ${moment(time)}`;
  }
}

class Occupancy extends Timeline {
  constructor(model, player, period) {
    const labels = model.resources.map((resource) => resource.label);
    super(
      byId("occupancy"),
      { labels, ifEmpty: "The plan uses nothing that has a capacity." },
      player,
      period,
    );
    this.model = model;
    this.rowHeight = Math.max(this.rowHeight, 20);
  }

  drawRow(pen, row, top) {
    const { times, counts, capacity, peak, closed, over } = this.model.resources[row];
    const [floor, height] = [top + this.rowHeight - 1, this.rowHeight - 4];
    const unit = height / Math.max(peak, capacity < Infinity ? capacity + 1 : 1);
    pen.fillStyle = this.colours.closed;
    for (const [from, to] of closed)
      for (let x = this.x(from); x < this.x(to); x += 3) pen.fillRect(Math.round(x), floor, 1, -height);
    pen.fillStyle = this.colours.rule;
    pen.fillRect(this.left, floor, this.right - this.left, 1);
    const [first, last] = [this.period.from, this.period.to].map((time) => lastUpTo(times, time));
    // The fullest come last and are at least a pixel wide, so that a short overflow is never hidden.
    for (const [look, sign] of [
      ["empty", -1],
      ["full", 0],
      ["over", 1],
    ]) {
      pen.fillStyle = this.colours[look];
      for (let step = Math.max(first, 0); step <= last; step++) {
        if (!counts[step] || (over.has(step) ? 1 : Math.sign(counts[step] - capacity)) !== sign) continue;
        const [left, right] = [Math.round(this.x(times[step])), Math.round(this.x(times[step + 1]))];
        pen.fillRect(left, floor, Math.max(right - left, sign > 0 ? 2 : 1), -unit * counts[step]);
      }
    }
    if (capacity < Infinity) this.drawLimit(pen, floor - unit * capacity);
  }

  explain(row, time) {
    const resource = this.model.resources[row];
    const limit = resource.capacity < Infinity ? ` of ${resource.capacity}` : "";
    const closed = isClosed(resource, time) ? ", closed" : "";
    return `${resource.label}: ${this.model.countAt(resource, time)}${limit} at ${moment(time)}${closed}`;
  }
}
