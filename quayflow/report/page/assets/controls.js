// The playback bar and the keyboard.

function connectPlayback(player, period) {
  const [play, slider, speed, clock] = ["play", "slider", "speed", "clock"].map(byId);
  Object.assign(slider, { min: player.begin, max: player.end });
  speed.append(...SPEEDS.map((value) => element("option", { value }, `${value}×`)));
  byId("end").textContent = `of ${moment(player.end)}`;
  clock.style.width = `${moment(player.end).length}ch`;

  play.onclick = () => player.toggle();
  slider.oninput = () => player.seek(slider.valueAsNumber);
  speed.onchange = () => player.setSpeed(Number(speed.value));
  byId("time-in").onclick = () => period.resize(period.length / 2);
  byId("time-out").onclick = () => period.resize(period.length * 2);
  byId("time-all").onclick = () => period.resize(Infinity);

  const showTime = () => {
    slider.value = player.time;
    clock.textContent = slider.ariaValueText = moment(player.time);
  };
  const showPlayback = () => {
    play.textContent = player.isPlaying ? "Pause" : "Play";
    speed.value = player.speed;
  };
  player.on(["time"], showTime);
  player.on(["playback"], showPlayback);
  showTime();
  showPlayback();
}

function connectKeyboard({ violations }, player) {
  const stepViolation = (step) => {
    const row = violations.indexOf(player.picked.violation);
    const next = violations.at((row < 0 && step < 0 ? step : row + step) % violations.length);
    if (next) goToViolation(player, next);
  };
  const actions = {
    " ": () => player.toggle(),
    arrowleft: (stride) => player.seek(player.time - stride),
    arrowright: (stride) => player.seek(player.time + stride),
    home: () => player.seek(player.begin),
    end: () => player.seek(player.end),
    "+": () => player.shiftSpeed(1),
    "=": () => player.shiftSpeed(1),
    "-": () => player.shiftSpeed(-1),
    "]": () => byId("time-in").click(),
    "[": () => byId("time-out").click(),
    n: () => stepViolation(1),
    p: () => stepViolation(-1),
    escape: () => player.pick({}),
  };
  document.onkeydown = (event) => {
    const action = actions[event.key?.toLowerCase()];
    const isShortcut =
      event.metaKey || ((event.ctrlKey || event.altKey) && !event.getModifierState("AltGraph"));
    const usesKey = event.target.matches(event.key === " " ? "#job, select, button" : "#job, select, .sheet");
    if (!action || isShortcut || usesKey) return;
    event.preventDefault();
    action(event.shiftKey ? 10 : 1);
  };
  // After a click with the mouse, Space should play, not press the same button again.
  document.onclick = (event) => {
    if (event.detail) event.target.closest("button")?.blur();
  };
}
