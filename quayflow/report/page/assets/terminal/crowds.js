// Where each AGV is drawn, so that none hides another. Those that stand at one node form a column.

const AGV_SIZE = [26, 17];
const MOST_IN_A_COLUMN = 6;
const NUDGE = 2;
const MOST_NUDGES = 24;

/** Boxes on the screen that are taken, in a grid of cells so that few need to be compared. */
class Ground {
  #cells = new Map();

  constructor(cell) {
    this.cell = cell;
  }

  /** Take the first of these places at which a box of this size is free. */
  take(places, [width, height]) {
    for (const [x, y] of places) {
      const [column, row] = [Math.floor(x / this.cell), Math.floor(y / this.cell)];
      const meets = (box) =>
        2 * Math.abs(box.x - x) < box.width + width && 2 * Math.abs(box.y - y) < box.height + height;
      const around = [-1, 0, 1];
      if (around.some((i) => around.some((j) => this.#cells.get(cellKey(column + i, row + j))?.some(meets))))
        continue;
      const key = cellKey(column, row);
      this.#cells.set(key, [...(this.#cells.get(key) ?? []), { x, y, width, height }]);
      return [x, y];
    }
    return null;
  }
}

const cellKey = (column, row) => column * 4096 + row;

/** The true place, then ever further behind it or to a side, and at last in the other directions. */
function* beside({ x, y, heading }, size) {
  for (const turns of [
    [0.5, 0.25, -0.25],
    [0, 0.125, -0.125, 0.375, -0.375],
  ])
    for (let nudges = 0; nudges <= MOST_NUDGES; nudges++)
      for (const turn of turns) {
        const [far, angle] = [nudges * NUDGE * size, heading + 2 * Math.PI * turn];
        yield [x + far * Math.cos(angle), y + far * Math.sin(angle)];
      }
}

function* inColumn({ x, y }, step, reach) {
  for (let far = step; Math.abs(far) <= reach; far += step) yield [x, y + far];
}

/**
 * A spot for each AGV that has a place, with `shown` null if it is left out of a long column.
 * `crowds` has the spots of those that stand, by node.
 */
function arrange(model, map, { time, picked }) {
  const size = map.agvSize;
  const [long, wide] = AGV_SIZE.map((side) => side * size);
  const [spots, crowds] = [new Map(), new Map()];
  for (const vehicle of model.vehicles) {
    const [span, place] = [model.spanAt(vehicle, time), model.placeAt(vehicle, time)];
    if (!place) continue;
    const [x1, y1, x2, y2] = map.segment(place.from, place.to);
    const [x, y] = [x1 + place.share * (x2 - x1), y1 + place.share * (y2 - y1)];
    // One that has finished a drive, and has nothing more to do, stands at its end.
    const node = place.from === place.to || place.share === 1 ? place.to : null;
    const spot = { vehicle, span, node, x, y, heading: Math.atan2(y2 - y1, x2 - x1) };
    if (node !== null) {
      [spot.x, spot.y, spot.heading] = [...map.point(node), 0];
      crowds.set(node, [...(crowds.get(node) ?? []), spot]);
    }
    spots.set(vehicle, spot);
  }
  // Whoever is being served is at the head of a column, and those that have finished at its tail.
  const turn = ({ span }) => (!isUnderWay(span, time) ? 1e15 : span.action === "wait" ? span.end : -1e15);
  for (const crowd of crowds.values()) crowd.sort((a, b) => turn(a) - turn(b));
  const ground = new Ground(Math.hypot(long, wide));
  const heads = [...crowds.values()].map((crowd) => crowd[0]);
  for (const spot of [...heads, ...[...spots.values()].filter((each) => each.node === null)]) {
    const [cos, sin] = [Math.abs(Math.cos(spot.heading)), Math.abs(Math.sin(spot.heading))];
    const box = [long * cos + wide * sin, long * sin + wide * cos];
    const free = map.isInView(spot.x, spot.y) ? ground.take(beside(spot, size), box) : null;
    spot.shown = free ?? [spot.x, spot.y];
  }
  // Columns point inwards, away from the stations' names. In a buffer they stop short of the next node.
  const step = wide + 1;
  const reach = model.isSolid ? Math.min(map.room / 2, MOST_IN_A_COLUMN * step) : MOST_IN_A_COLUMN * step;
  for (const [node, [, ...rest]] of crowds)
    for (const spot of rest) {
      const far = spot.vehicle === picked.vehicle ? Infinity : reach;
      spot.shown = ground.take(inColumn(spot, map.isUpper(node) ? step : -step, far), [long, wide]);
    }
  return { spots, crowds, size };
}
