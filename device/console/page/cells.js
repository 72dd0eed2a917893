// Drawing the board, whose cells never move, and the flickering targets beside it.

import { fill, find, make } from "./dom.js";
import { Flicker } from "./flicker.js";

export const flicker = new Flicker();

// What is in a cell is sized by the cell. Safari has CSS units for that only from version 16.
const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    target.style.setProperty("--w", `${contentRect.width / 100}px`);
    target.style.setProperty("--h", `${contentRect.height / 100}px`);
    target.classList.toggle("flat", contentRect.height < 70 && contentRect.width > 2 * contentRect.height);
    if (!target.isConnected) sizes.unobserve(target);
  }
});

function measured(element) {
  sizes.observe(element);
  return element;
}

// How many letters must fit across a cell for this label.
const width = (label) => Math.max(2.6, Math.min(16, 1 + Math.max(...label.split(" ").map((word) => word.length), label.length / 3)));

// Words under pictures have one size throughout a list, as far as that keeps them large.
function tile({ label, picture, colour, opens, help }, _, all) {
  const usual = picture ? Math.min(10, Math.max(...all.map((each) => width(each.label)))) : 0;
  const item = make("li", { class: `cell${opens ? " opens" : ""}${help ? " help" : ""}` },
    make("div", {}, picture && make("img", { src: picture, alt: "" }), make("span", { dir: "auto" }, label)));
  item.style.setProperty("--letters", Math.max(usual, width(label)));
  item.style.setProperty("--lines", label.length > 2 ? 2 + label.length / 16 : 1);
  if (colour) {
    item.style.setProperty("--colour", `rgb(${colour.join(" ")})`);
    if (0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2] < 125) item.style.color = "#fff";
  }
  return measured(item);
}

// Okabe and Ito's colours, which colour-blind eyes can tell apart. Each target also has a number.
const TINTS = ["#f0c419", "#56b4e9", "#e58fc0", "#3fc7a0", "#f08a4b", "#b3a3f5", "#c9d1d9", "#b5d94c"];
const tint = (target) => TINTS[target % TINTS.length];

// `mood` is "offering", "idle" or "off". With flicker, each cell shows which target stands for it.
export function showGrid(board, mood, byFlicker) {
  const { cells, words, controls, groups } = board;
  fill(find("#cells"), cells, () => cells.map((cell, at) => {
    const item = tile(cell, at, cells);
    item.style.gridArea = `${cell.row + 1} / ${cell.column + 1}`;
    return item;
  }));
  fill(find("#words"), words, () => words.map(tile));
  fill(find("#controls"), controls, () => controls.map(tile));
  find("#words").hidden = !board.wordPlaces;
  find("#words").style.setProperty("--places", board.wordPlaces);
  find("#controls").style.setProperty("--others", controls.length - 1);
  find("#cells").className = cells.length > 48 ? "dense crowded" : cells.length > 16 ? "dense" : "";
  find("#board").className = `${mood} ${board.beat?.phase ?? ""}`;
  const groupOf = new Map(groups.flatMap((group, number) => group.map((at) => [at, number])));
  ["#cells", "#words", "#controls"].flatMap((list) => [...find(list).children]).forEach((item, at) => {
    const [offered, evidence] = board.beat ? [groupOf.has(at), board.evidence[at]] : [false, 0];
    item.classList.toggle("offered", offered);
    item.classList.toggle("rising", evidence > 0);
    item.ariaCurrent = offered ? "true" : null;
    item.style.setProperty("--evidence", `${100 * evidence}%`);
    const target = byFlicker ? groupOf.get(at) : undefined;
    item.firstChild.dataset.target = target === undefined ? "" : target + 1;
    item.style.setProperty("--tint", target === undefined ? null : tint(target));
  });
}

// `words` stand on each target. `evidence` fills its bar.
export function showTargets(targets, words, evidence, { asked, on, tinted }) {
  const across = targets.length > 4 ? Math.ceil(targets.length / 2) : targets.length;
  const root = find("#targets");
  root.parentElement.style.setProperty("--across", across);
  root.parentElement.style.setProperty("--down", Math.ceil(targets.length / across));
  fill(root, [targets], () => targets.map(() => make("div", { class: "target" },
    measured(make("figure", {}, make("i"))), make("hr"), make("p"))));
  const patches = targets.map(([name, hz], at) => {
    const panel = root.children[at];
    const [, bar, text] = panel.children;
    fill(text, words[at], () => [words[at]]);
    bar.style.setProperty("--evidence", `${100 * (evidence[at] ?? 0)}%`);
    panel.style.setProperty("--tint", tinted ? tint(at) : null);
    panel.classList.toggle("asked", name === asked);
    return { hz, style: find("i", panel).style };
  });
  flicker.run(on ? patches : []);
}
