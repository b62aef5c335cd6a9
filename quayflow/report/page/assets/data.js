// Unpacks what data.py wrote, and answers what is where at any time. Times are seconds from here on.

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function addedUp(differences) {
  let total = 0;
  return differences.map((difference) => (total += difference));
}

class Model {
  #lookups;

  constructor(data) {
    const { nodes, lanes, ways, battery, makespan, stations, jobs, paths, vehicles, resources, violations } =
      data;
    Object.assign(this, { nodes, lanes, battery, stations, isSolid: data.isSolid });
    this.ways = ways.map((way, number) => {
      const times = lanes.driveS[number];
      return { ...way, driveS: Array.isArray(times) ? times : lanes.driveS[times] };
    });
    this.laneByEnds = new Map(
      lanes.from.map((from, lane) => [from * nodes.id.length + lanes.to[lane], lane]),
    );
    this.jobs = jobs.id.map((id, job) => ({
      id,
      pickup: stations[jobs.pickup[job]],
      dropoff: stations[jobs.dropoff[job]],
      spans: [],
    }));
    this.vehicles = vehicles.map((columns) => this.#vehicle(columns, paths));
    this.cranes = data.cranes.map((columns) => this.#crane(columns));
    this.resources = resources.map((each) => ({
      ...each,
      capacity: each.capacity ?? Infinity,
      closed: each.closed.map((period) => period.map((ms) => ms / 1000)),
      over: new Set(each.over),
      times: addedUp(each.times).map((ms) => ms / 1000),
    }));
    this.closing = this.resources.filter((resource) => resource.closed.length);
    this.buffers = this.resources.filter(({ kind, capacity }) => kind === "node" && capacity > 1);
    this.#lookups = Object.fromEntries(
      ["since", "until", "fullCount", "isOver"].map((name) => [name, new Float64Array(resources.length)]),
    );
    this.violations = violations.map(({ text, time, vehicle, job }) => ({
      text,
      time: time === null ? null : time / 1000,
      vehicle: this.vehicles[vehicle],
      job: this.jobs[job],
    }));
    this.begin = -largest(this.vehicles.map((vehicle) => -(vehicle.starts[0] ?? 0))) || 0;
    // A drive that is stated too short can break a rule after the last step has ended.
    const lastEnds = this.vehicles.map((vehicle) => largest(vehicle.spans.map((span) => span.end)));
    this.end = largest([makespan / 1000, ...lastEnds, ...this.violations.map((each) => each.time ?? 0)]) || 1;
  }

  #vehicle(columns, paths) {
    const vehicle = { id: columns.id, home: columns.home };
    vehicle.spans = addedUp(columns.start).map((startMs, step) => ({
      vehicle,
      action: columns.action[step],
      start: startMs / 1000,
      end: (startMs + columns.duration[step]) / 1000,
      ...this.ways[columns.way[step]],
      station: this.stations[columns.station[step]],
      late: columns.late[step] / 1000,
      job: this.jobs[columns.job[step]],
      nodes: paths[columns.path[step]],
    }));
    vehicle.levels = columns.levels;
    vehicle.levelTimes = addedUp(columns.levelTimes ?? []).map((ms) => ms / 1000);
    vehicle.starts = vehicle.spans.map((span) => span.start);
    for (const span of vehicle.spans) span.job?.spans.push(span);
    vehicle.trips = tripsOf(vehicle.spans);
    let charger; // The one that the AGV is on its way to.
    for (const span of [...vehicle.spans].reverse()) {
      if (span.action === "drive" || span.action === "wait") span.charger = charger;
      else charger = span.action === "charge" ? span.station : undefined;
    }
    return vehicle;
  }

  /** Moves that overlap in time go on separate tracks. */
  #crane({ id, vehicle, span, start, duration }) {
    const free = [];
    const moves = addedUp(start).map((startMs, move) => {
      const open = free.findIndex((ms) => ms <= startMs + 1);
      const track = open < 0 ? free.length : open;
      free[track] = startMs + duration[move];
      const times = { start: startMs / 1000, end: free[track] / 1000 };
      return { span: this.vehicles[vehicle[move]].spans[span[move]], track, ...times };
    });
    return { id, moves, tracks: free.length };
  }

  lane(from, to) {
    return this.laneByEnds.get(from * this.nodes.id.length + to);
  }

  /** The span under way, or the nearest one if the AGV is idle. */
  spanAt(vehicle, time) {
    return vehicle.spans[Math.max(0, lastUpTo(vehicle.starts, time))];
  }

  /** The AGV is `share` of the way from one node to the next. Null if a broken plan gives it no place. */
  placeAt(vehicle, time) {
    const span = this.spanAt(vehicle, time);
    const nodes = span ? span.nodes : [vehicle.home].filter((node) => node >= 0);
    if (nodes.length < 2) return nodes.length ? { from: nodes[0], to: nodes[0], share: 0 } : null;
    const arrivals = (span.arrivals ??= this.#arrivals(span));
    const hop = clamp(lastUpTo(arrivals, time), 0, nodes.length - 2);
    const share = (time - arrivals[hop]) / (arrivals[hop + 1] - arrivals[hop]);
    return { from: nodes[hop], to: nodes[hop + 1], share: clamp(share || 0, 0, 1) };
  }

  /** Lanes take their true times, as for the checker. Hops with no lane share the time left over. */
  #arrivals({ nodes, start, end, driveS }) {
    const hops = nodes.slice(1).map((to, hop) => driveS[this.lane(nodes[hop], to)]);
    const spare = Math.max(0, end - start - hops.reduce((total, hop) => total + (hop ?? 0), 0));
    const missing = hops.filter((hop) => hop === undefined).length;
    return addedUp([start, ...hops.map((hop) => hop ?? spare / missing)]);
  }

  /** Few counts change between two frames, so each is looked up again only once the clock has left it. */
  fullAt(time) {
    const { since, until, fullCount, isOver } = this.#lookups;
    const full = [];
    for (let row = 0; row < since.length; row++) {
      const resource = this.resources[row];
      if (time < since[row] || time >= until[row]) {
        const step = lastUpTo(resource.times, time);
        const count = resource.counts[step] ?? 0;
        since[row] = resource.times[step] ?? -Infinity;
        until[row] = resource.times[step + 1] ?? Infinity;
        isOver[row] = resource.over.has(step);
        fullCount[row] = isOver[row] || count >= resource.capacity ? count : 0;
      }
      if (fullCount[row]) full.push({ resource, count: fullCount[row], isOver: isOver[row] > 0 });
    }
    return full;
  }

  closedAt(time) {
    return this.closing.filter((resource) => isClosed(resource, time));
  }

  /** The battery's level in kWh. */
  levelAt({ levelTimes: times, levels }, time) {
    const corner = Math.max(0, lastUpTo(times, time));
    const share = clamp((time - times[corner]) / (times[corner + 1] - times[corner]) || 0, 0, 1);
    return levels[corner] + share * ((levels[corner + 1] ?? 0) - levels[corner]);
  }

  countAt(resource, time) {
    return resource.counts[lastUpTo(resource.times, time)] ?? 0;
  }
}

/** The times for which an AGV has each container, from the start of the pickup to the end of the drop-off. */
function tripsOf(spans) {
  const trips = [];
  for (const { action, isLoaded, job, start, end } of spans) {
    if (job && action === "pickup") trips.push({ job, start, end, drives: [] });
    else if (isLoaded && trips.length) {
      trips.at(-1).end = end;
      if (action === "drive") trips.at(-1).drives.push({ start, end });
    }
  }
  return trips;
}

const isClosed = (resource, time) => resource.closed.some(([from, to]) => from <= time && time < to);
const isUnderWay = (span, time) => span !== undefined && span.start <= time && time < span.end;

function activityOf(span) {
  if (span.action === "drive") return span.isLoaded ? "loaded" : "empty";
  return { wait: "waiting", charge: "charging" }[span.action] ?? "handling";
}

function describe(span) {
  const job = span.job?.id ?? "no job";
  const station = span.isLoaded && span.action !== "pickup" ? span.job?.dropoff : span.job?.pickup;
  const [to, at] = ["to", "at"].map((word) => (station ? ` ${word} ${station.id}` : ""));
  const mode = span.mode === null ? "" : `, in mode ${span.mode}`;
  if (span.action === "charge") return `charges${span.station ? ` at ${span.station.id}` : ""}`;
  if (span.action === "pickup") return `picks up ${job}${at}`;
  if (span.action === "dropoff") return `drops off ${job}${span.isLoaded ? at : ""}${lateness(span)}`;
  if (span.charger) return `${span.action}s to charge at ${span.charger.id}${mode}`;
  if (!span.job) return span.action === "wait" ? "waits, with no job" : `drives out of the way${mode}`;
  if (span.action === "wait") return `waits ${span.isLoaded ? "with" : "for"} ${job}`;
  return (span.isLoaded ? `carries ${job}${to}` : `drives empty${to} for ${job}`) + mode;
}

const lateness = (span) => (span.late ? `, ${seconds(span.late)} late` : "");
