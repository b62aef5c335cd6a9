// The schedule and the occupancy chart.

class Gantt extends Timeline {
  constructor(model, player, period) {
    const rows = { labels: model.vehicles.map((vehicle) => vehicle.id), ifEmpty: "The plan has no AGVs." };
    super(byId("gantt"), rows, player, period);
    this.model = model;
    player.on(["pick"], () => {
      if (player.picked.vehicle) this.scrollTo(model.vehicles.indexOf(player.picked.vehicle));
      if (model.vehicles.length) this.draw();
    });
  }

  drawRow(pen, row, top) {
    const [vehicle, { picked }] = [this.model.vehicles[row], this.player];
    if (picked.vehicle === vehicle) {
      pen.fillStyle = this.colours.tint;
      pen.fillRect(0, top, this.right, this.rowHeight);
    }
    const [first, last] = [this.period.from, this.period.to].map((time) => lastUpTo(vehicle.starts, time));
    const middle = top + this.rowHeight / 2;
    Object.assign(pen, { font: font(10), textAlign: "center" });
    for (const span of vehicle.spans.slice(Math.max(first, 0), last + 1)) {
      // Whole pixels keep bars that are thinner than one from blurring into a single colour.
      const [left, right] = [span.start, span.end].map((time) => Math.round(this.x(time)));
      if (left === right) continue;
      const activity = activityOf(span);
      const half = Math.round(this.rowHeight * (activity === "waiting" ? 0.12 : 0.36));
      pen.globalAlpha = picked.job && picked.job !== span.job ? 0.45 : 1;
      pen.fillStyle = this.colours[activity];
      pen.fillRect(left, middle - half, right - left - (right - left > 8 ? 1 : 0), 2 * half);
      if (
        activity === "loaded" &&
        right - left > 14 &&
        pen.measureText(span.job.id).width < right - left - 3
      ) {
        pen.fillStyle = this.colours.paper;
        pen.fillText(span.job.id, (left + right) / 2, middle + 0.5);
      }
    }
    pen.globalAlpha = 1;
  }

  explain(row, time) {
    const span = this.#spanAt(row, time);
    return span
      ? `${this.labels[row]} ${describe(span)}, ${seconds(span.start)} to ${seconds(span.end)}`
      : "";
  }

  choose(row, time) {
    const vehicle = this.model.vehicles[row];
    if (time === null) this.player.togglePick(vehicle);
    else this.player.pick({ vehicle, job: this.#spanAt(row, time)?.job });
  }

  #spanAt(row, time) {
    const span = this.model.spanAt(this.model.vehicles[row], time);
    return isUnderWay(span, time) ? span : undefined;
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
    const { times, counts, capacity, peak } = this.model.resources[row];
    const [floor, unit] = [top + this.rowHeight - 1, (this.rowHeight - 4) / Math.max(peak, capacity + 1)];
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
        if (!counts[step] || Math.sign(counts[step] - capacity) !== sign) continue;
        const [left, right] = [Math.round(this.x(times[step])), Math.round(this.x(times[step + 1]))];
        pen.fillRect(left, floor, Math.max(right - left, sign > 0 ? 2 : 1), -unit * counts[step]);
      }
    }
    const limit = Math.round(floor - unit * capacity) - 0.5;
    Object.assign(pen, { strokeStyle: this.colours.lane, lineWidth: 1 }).setLineDash([3, 3]);
    pen.stroke(new Path2D(`M${this.left} ${limit}H${this.right}`));
  }

  explain(row, time) {
    const resource = this.model.resources[row];
    return `${resource.label}: ${this.model.countAt(resource, time)} of ${resource.capacity} at ${seconds(time)}`;
  }
}
