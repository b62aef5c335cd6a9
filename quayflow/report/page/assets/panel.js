// The lists beside the map: the AGVs, the job finder, what is picked, and the violations.

const MOST_SUGGESTIONS = 50;
const VIOLATIONS_AT_ONCE = 100;

function showFleet(model, player) {
  const rows = model.vehicles.map((vehicle) => {
    const [swatch, doing] = [element("i", {}), element("span", {})];
    const onclick = () => player.togglePick(vehicle);
    const button = element(
      "button",
      { onclick },
      swatch,
      element("b", { title: vehicle.id }, vehicle.id),
      doing,
    );
    const level = vehicle.levels && button.appendChild(element("small", { title: "Battery" }));
    byId("fleet").append(button);
    return { vehicle, button, swatch, doing, level };
  });
  const update = () => {
    for (const row of rows) {
      if (row.level) {
        const text = `${Math.round((100 * model.levelAt(row.vehicle, player.time)) / model.battery.full)}%`;
        if (row.level.textContent !== text) row.level.textContent = text;
      }
      const span = model.spanAt(row.vehicle, player.time);
      const idle = !span ? "is not used" : span === row.vehicle.spans.at(-1) ? "has finished" : "has no step";
      const state = isUnderWay(span, player.time) ? span : idle;
      if (state === row.state) continue;
      row.state = state;
      row.swatch.className = state === span ? activityOf(span) : "";
      row.doing.textContent = row.doing.title = state === span ? describe(span) : idle;
    }
  };
  const mark = () => rows.forEach((row) => (row.button.ariaPressed = row.vehicle === player.picked.vehicle));
  player.on(["time"], update);
  player.on(["pick"], mark);
  update();
  mark();
}

function offerJobs(model, player) {
  const input = byId("job");
  const matches = () => {
    const typed = input.value.trim().toLowerCase();
    return model.jobs.filter((job) => job.id.toLowerCase().includes(typed));
  };
  const go = (job) => player.jump(job.spans[0]?.start, { job, vehicle: job.spans[0]?.vehicle });
  const exact = () => model.jobs.find((job) => job.id === input.value);
  input.onfocus = () => {
    const options = matches()
      .slice(0, MOST_SUGGESTIONS)
      .map((job) => element("option", { value: job.id }));
    byId("job-names").replaceChildren(...options);
  };
  input.oninput = () => {
    input.setCustomValidity("");
    input.onfocus();
    if (exact()) go(exact());
    else if (!input.value) player.pick({});
  };
  input.onkeydown = ({ key }) => {
    if (key !== "Enter") return;
    const job = exact() ?? matches()[0];
    input.setCustomValidity(job ? "" : "No job has that name.");
    if (input.reportValidity()) {
      input.value = job.id;
      input.blur();
      go(job);
    }
  };
}

function showPicked(model, player) {
  const pathOf = (span) => span.nodes.map((node) => model.nodes.id[node]).join(" → ");
  const legLine = (span) =>
    `${span.isLoaded ? "Loaded" : "Empty"} from ${moment(span.start)}: ${pathOf(span)}`;
  const isDrive = (span) => span?.action === "drive";

  function jobLines({ id, pickup, dropoff, spans }) {
    const move = pickup ? `${pickup.id} to ${dropoff.id}` : "not a job of this instance";
    const done = spans.findLast((span) => span.action === "dropoff");
    const end = done ? `done at ${moment(done.end)}${lateness(done)}` : "never dropped off";
    const by = spans.length ? `by ${spans[0].vehicle.id}, ${end}` : "by no AGV";
    return [
      [element("b", {}, id), `: ${move}, ${by}`],
      ...spans.filter(isDrive).map((span) => [legLine(span)]),
    ];
  }

  function vehicleLines({ id, spans }, leg) {
    const jobs = spans.filter((span) => span.action === "pickup").length;
    const last = spans.findLast((span) => span.action === "dropoff") ?? spans.at(-1);
    const work = jobs ? `${jobs} job${jobs === 1 ? "" : "s"}, done at ${moment(last.end)}` : "not used";
    return [
      [element("b", {}, id), `: ${work}`],
      [isDrive(leg) ? legLine(leg) : leg ? `At node ${pathOf(leg)}` : ""],
    ];
  }

  let shown = {};
  player.on(["pick", "time"], () => {
    const { picked } = player;
    const leg = picked.vehicle && !picked.job ? model.spanAt(picked.vehicle, player.time) : undefined;
    if (picked === shown.picked && leg === shown.leg) return;
    shown = { picked, leg };
    const lines = picked.job ? jobLines(picked.job) : picked.vehicle ? vehicleLines(picked.vehicle, leg) : [];
    byId("picked").replaceChildren(...lines.map((line) => element("p", {}, ...line)));
    byId("picked").hidden = !lines.length;
  });
}

function goToViolation(player, violation) {
  const { time, vehicle, job } = violation;
  player.jump(time, { vehicle, job, violation });
}

function showViolations({ violations }, player) {
  if (!violations.length) return;
  const [list, more] = [byId("violations"), byId("more-violations")];
  const extend = (count) => {
    for (const violation of violations.slice(list.children.length, count)) {
      list.append(element("button", { onclick: () => goToViolation(player, violation) }, violation.text));
    }
    more.hidden = list.children.length === violations.length;
  };
  more.onclick = () => extend(list.children.length + 5 * VIOLATIONS_AT_ONCE);
  extend(VIOLATIONS_AT_ONCE);
  player.on(["pick"], () => {
    const row = violations.indexOf(player.picked.violation);
    extend(row + 1);
    list.querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
    if (row < 0) return;
    list.children[row].ariaPressed = true;
    list.children[row].scrollIntoView({ block: "nearest" });
  });
  const marks = byId("marks");
  keepDrawn(marks, () => {
    const pen = Object.assign(blank(marks), { fillStyle: colour("over") });
    const perSecond = (marks.clientWidth - 2) / (player.end - player.begin);
    for (const { time } of violations)
      if (time !== null) pen.fillRect((time - player.begin) * perSecond, 0, 2, 6);
  });
}
