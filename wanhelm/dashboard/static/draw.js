// Elements and shapes. Text goes in as text nodes only, so no label can become markup.

export const $ = (id) => document.getElementById(id);
export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
  return element;
}

function fill(element, attributes, children) {
  element.append(...children);
  return set(element, attributes);
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS($("map").namespaceURI, tag), attributes, children);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Return a test of whether some values differ from those that it was last given.
export function changes() {
  let last;
  return (...values) => last !== (last = JSON.stringify(values));
}

// Each has about the area of the unit circle.
export const SHAPES = {
  circle: "M-1 0A1 1 0 1 0 1 0A1 1 0 1 0-1 0Z",
  square: "M-.88-.88H.88V.88H-.88Z",
  triangle: "M0-1.3L1.2.8H-1.2Z",
  diamond: "M0-1.22L1.22 0 0 1.22-1.22 0Z",
  wedge: "M0 1.3L1.2-.8H-1.2Z",
  plus: "M-.48-1.1H.48V-.48H1.1V.48H.48V1.1H-.48V.48H-1.1V-.48H-.48Z",
  cross: "M-1.1-.65L-.65-1.1 0-.45.65-1.1 1.1-.65.45 0 1.1.65.65 1.1 0 .45-.65 1.1-1.1.65-.45 0Z",
  arrow: "M-1.1-.3H.1V-.9L1.2 0 .1.9V.3H-1.1Z",
  bolt: "M.45-1.25L-.85.25H-.1L-.45 1.25.85-.25H.1Z",
  star: "M0-1.25L.35-.42 1.22-.34.56.24.76 1.1 0 .64-.76 1.1-.56.24-1.22-.34-.35-.42Z",
  dot: "M-.45 0A.45.45 0 1 0 .45 0A.45.45 0 1 0-.45 0Z",
};
export const NO_MASTER = ["#ffffff", "circle"];
export const HARM = "#b3151b";

export const icon = (...parts) =>
  svg("svg", { class: "mark", viewBox: "-1.3 -1.3 2.6 2.6", "aria-hidden": true }, ...parts);
export const mark = ([colour, shape]) => icon(svg("path", { d: SHAPES[shape], fill: colour }));

export const count = (number, one, many = `${one}s`) => `${number} ${number === 1 ? one : many}`;
export const figure = (value) => (value < 9.95 ? +value.toFixed(1) : Math.round(value)).toString();

export function clock(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const two = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  const start = hours ? `${hours}:${two(minutes)}` : minutes;
  return `${seconds < 0 ? "−" : ""}${start}:${two(whole % 60)}`;
}
