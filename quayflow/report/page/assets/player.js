// The one clock and the one pick that every view follows.

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];
const LONGEST_FRAME_S = 0.25; // A tab that was hidden carries on where it stopped.

/** Emits "time" when the clock moves, "playback" when play or speed changes, and "pick". */
class Player extends EventTarget {
  #frame = null;

  constructor({ begin, end }) {
    super();
    Object.assign(this, { begin, end, time: begin, picked: {} });
    // A short plan lasts about twenty seconds, and a long one stays slow enough to follow.
    this.speed = SPEEDS[clamp(lastUpTo(SPEEDS, (end - begin) / 15), SPEEDS.indexOf(1), SPEEDS.indexOf(20))];
  }

  get isPlaying() {
    return this.#frame !== null;
  }

  on(kinds, listener) {
    for (const kind of kinds) this.addEventListener(kind, listener);
  }

  seek(time) {
    this.time = clamp(time, this.begin, this.end);
    this.dispatchEvent(new Event("time"));
  }

  play() {
    if (this.time >= this.end) this.seek(this.begin);
    let before = null;
    const advance = (now) => {
      this.#frame = requestAnimationFrame(advance);
      this.seek(this.time + this.speed * Math.min((now - (before ?? now)) / 1000, LONGEST_FRAME_S));
      before = now;
      if (this.time >= this.end) this.pause();
    };
    this.#frame = requestAnimationFrame(advance);
    this.dispatchEvent(new Event("playback"));
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    this.dispatchEvent(new Event("playback"));
  }

  toggle() {
    if (this.isPlaying) this.pause();
    else this.play();
  }

  setSpeed(speed) {
    this.speed = speed;
    this.dispatchEvent(new Event("playback"));
  }

  shiftSpeed(notches) {
    this.setSpeed(SPEEDS[clamp(SPEEDS.indexOf(this.speed) + notches, 0, SPEEDS.length - 1)]);
  }

  /** `picked` may have a `vehicle`, a `job` and a `violation`. */
  pick(picked) {
    this.picked = picked;
    this.dispatchEvent(new Event("pick"));
  }

  togglePick(vehicle) {
    this.pick(this.picked.vehicle === vehicle && !this.picked.job ? {} : { vehicle });
  }

  /** Stop at a moment, and show who is involved. */
  jump(time, picked) {
    this.pause();
    this.seek(time ?? this.time);
    this.pick(picked);
  }
}
