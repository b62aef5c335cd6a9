// Small parts that the other scripts share. Users' names only ever become text nodes, never markup.

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
const largest = (values, floor = 0) => values.reduce((a, b) => Math.max(a, b), floor);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const font = (size, weight = 400) => `${weight} ${size}px system-ui, sans-serif`;
const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS(byId("agvs").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** The last position in a rising list whose value is at most `limit`, or -1. */
function lastUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** A blank context that draws in CSS pixels, sharply on any screen. */
function blank(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
    Math.round(size * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth + 1, canvas.clientHeight + 1);
  return Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
}

/** A long name loses its middle, since names often differ only at the end. */
function shortened(name, most) {
  const letters = [...name];
  const half = most >> 1;
  return letters.length <= most
    ? name
    : [...letters.slice(0, half - 1), "…", ...letters.slice(-half)].join("");
}

/** Call `draw` now, and whenever the box's size or the colour scheme changes. */
function keepDrawn(box, draw) {
  draw();
  new ResizeObserver(draw).observe(box);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
}

/** Where a pointer event is inside a box. */
function pointIn(box, event) {
  const { left, top } = box.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}
