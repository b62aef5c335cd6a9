// Times as people read them: on the clock if the instance has a time zero, or else in seconds.

const DAY_S = 86400;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
// Time zero, in seconds since midnight.
const ZERO_S = "zero" in document.body.dataset ? Number(document.body.dataset.zero) : null;

const seconds = (time) => `${time.toFixed(1)} s`;
const moment = (time) => (ZERO_S === null ? seconds(time) : clockTime(time, 3));

/** With hours and minutes, or with the seconds too. Only a broken plan has a time before midnight. */
function clockTime(time, parts) {
  const total = Math.round(ZERO_S + time);
  if (total < 0) return seconds(time);
  const [days, rest] = [Math.floor(total / DAY_S), total % DAY_S];
  const digits = [rest / 3600, (rest / 60) % 60, rest % 60].map((part) =>
    `${Math.floor(part)}`.padStart(2, "0"),
  );
  return digits.slice(0, parts).join(":") + (days ? ` +${days}d` : "");
}

/** Round times with their labels, at least `least` seconds apart. */
function ticksBetween(from, to, least) {
  const power = 10 ** Math.floor(Math.log10(least));
  const onClock = CLOCK_STEPS_S.find((each) => each >= least) ?? DAY_S * Math.ceil(least / DAY_S);
  const step = ZERO_S === null ? power * [1, 2, 5, 10].find((each) => each * power >= least) : onClock;
  const ticks = [];
  for (let tick = Math.ceil((from + ZERO_S) / step); tick * step - ZERO_S <= to; tick++) {
    const time = tick * step - ZERO_S + 0;
    const plain = `${time.toLocaleString("en", { useGrouping: false })} s`;
    ticks.push([time, ZERO_S === null ? plain : clockTime(time, step % 60 ? 3 : 2)]);
  }
  return ticks;
}
