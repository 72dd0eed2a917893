// Building the page. Nothing here takes markup, so a name from a file can only ever be text.

const SVG = new Set(["svg", "g", "path", "circle", "polyline", "text"]);
const shown = new WeakMap();

export const find = (selector, root = document) => root.querySelector(selector);

export function make(tag, attributes = {}, ...children) {
  const element = SVG.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

// A screen reader speaks whatever is written again, so the same text is not.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Build an element's children anew only when `facts` differ, which keeps the focus where it is.
export function fill(element, facts, build) {
  const key = JSON.stringify(facts);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren(...build().filter(Boolean));
}

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const minutes = (seconds) => count(Math.max(1, Math.round(seconds / 60)), "minute");

export function duration(seconds) {
  const whole = Math.round(seconds / 60);
  return seconds < 60 ? `${Math.round(seconds)} s` : whole < 60 ? `${whole} min` : `${Math.floor(whole / 60)} h ${whole % 60} min`;
}

export function verdict(element, model) {
  const [tone, sign] = !model?.usable ? ["bad", "✕"] : model.worseToday ? ["fair", "!"] : ["good", "✓"];
  fill(element, model && [model.ways, model.advice], () => !model ? [] : [
    make("p", { class: `verdict ${tone}` }, `${sign} ${model.conclusion}`),
    ...model.ways.flatMap(({ title, usable, figures }) => [
      make("h3", {}, `${title} is ${usable ? "usable" : "not usable"}`),
      make("dl", {}, ...figures.flatMap(([name, text]) => [make("dt", {}, name), make("dd", {}, text)])),
    ]),
    model.advice.length && make("ul", {}, ...model.advice.map((text) => make("li", {}, text))),
  ]);
}
