// The schedule by crane: a bar for each move, for as long as it keeps the crane busy.

class CraneChart extends Timeline {
  constructor(model, player, period) {
    const rows = { labels: model.cranes.map((crane) => crane.id), ifEmpty: "The terminal has no cranes." };
    super(byId("cranes"), rows, player, period);
    this.model = model;
    const tracks = largest(
      model.cranes.map((crane) => crane.tracks),
      1,
    );
    this.rowHeight = clamp(18 * tracks, 24, 40);
    player.on(["pick"], () => model.cranes.length && this.draw());
  }

  drawRow(pen, row, top) {
    const { moves, tracks } = this.model.cranes[row];
    const { job, vehicle } = this.player.picked;
    const height = (0.8 * this.rowHeight) / tracks;
    const strip = Math.min(3, height / 3);
    for (const { span, start, end, track } of moves) {
      if (end < this.period.from || start > this.period.to) continue;
      const y = top + 0.1 * this.rowHeight + track * height;
      const [left, right, from, to] = [start, end, span.start, span.end].map((t) => Math.round(this.x(t)));
      const isPickup = span.action === "pickup";
      const isFaded = job ? job !== span.job : vehicle && vehicle !== span.vehicle;
      pen.globalAlpha = isFaded ? 0.45 : 1;
      pen.fillStyle = this.colours[isPickup ? "loaded" : "empty"];
      pen.fillRect(left, y, Math.max(1, right - left - (right - left > 8)), height - (height > 4));
      pen.fillStyle = this.colours.handling;
      pen.fillRect(from, y + height - strip, to - from, strip);
      pen.globalAlpha = 1;
      const ink = isPickup && !isFaded ? "paper" : "ink";
      if (height >= 10) this.drawName(pen, span.job.id, y + height / 2 - 1, ink, { start, end });
    }
  }

  /** Of moves that overlap, the one whose handling is nearest. */
  #moveAt(row, time) {
    const away = ({ span }) => Math.abs((span.start + span.end) / 2 - time);
    const moves = this.model.cranes[row].moves.filter((move) => isUnderWay(move, time));
    return moves.sort((a, b) => away(a) - away(b))[0];
  }

  choose(row, time) {
    const span = time === null ? undefined : this.#moveAt(row, time)?.span;
    if (span) this.player.pick({ vehicle: span.vehicle, job: span.job });
  }

  explain(row, time) {
    const { span } = this.#moveAt(row, time) ?? {};
    return span ? `${span.vehicle.id} ${describe(span)}, ${moment(span.start)} to ${moment(span.end)}` : "";
  }
}
