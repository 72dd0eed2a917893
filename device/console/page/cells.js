// Drawing the board: as a grid for a switch, or as one panel for each flickering target.

import { fill, find, make } from "./dom.js";
import { Flicker } from "./flicker.js";

export const flicker = new Flicker();

// What is in a cell is sized by the cell. Safari has CSS units for that only from version 16.
const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    target.style.setProperty("--w", `${contentRect.width / 100}px`);
    target.style.setProperty("--h", `${contentRect.height / 100}px`);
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

const everyCell = ({ cells, controls }) => [...cells, ...controls.map((each) => ({ ...each, help: each.label === "Help" }))];

// `mood` is "offering", "idle" or "off".
export function showGrid(board, mood) {
  const all = everyCell(board);
  fill(find("#cells"), board.cells, () => board.cells.map((cell, at) => {
    const item = tile(cell, at, board.cells);
    item.style.gridArea = `${cell.row + 1} / ${cell.column + 1}`;
    return item;
  }));
  fill(find("#controls"), board.controls, () => all.slice(board.cells.length).map(tile));
  find("#cells").classList.toggle("dense", board.cells.length > 16);
  find("#board").className = `${mood} ${board.beat?.phase ?? ""}`;
  find("#board").querySelectorAll(".cell").forEach((item, at) => {
    const [offered, evidence] = board.beat ? [board.groups[0].includes(at), board.evidence[at]] : [false, 0];
    item.classList.toggle("offered", offered);
    item.classList.toggle("rising", evidence > 0);
    item.ariaCurrent = offered ? "true" : null;
    item.style.setProperty("--evidence", `${100 * evidence}%`);
  });
}

// `words` stand on each target while it has no cells.
export function showTargets(board, targets, words, { asked, on }) {
  const [root, all] = [find("#targets"), everyCell(board)];
  const across = targets.length > 4 ? Math.ceil(targets.length / 2) : targets.length;
  root.style.setProperty("--across", across);
  root.style.setProperty("--down", Math.ceil(targets.length / across));
  fill(root, [targets], () => targets.map(() => make("div", { class: "target" },
    measured(make("figure", {}, make("i"))), make("hr"), make("ul"), make("p"))));
  const patches = targets.map(([name, hz], at) => {
    const [panel, own] = [root.children[at], (board.groups[at] ?? []).map((cell) => all[cell])];
    const [, bar, list, text] = panel.children;
    fill(list, own, () => own.map(tile));
    list.style.setProperty("--across", Math.max(1, Math.round(Math.sqrt(own.length))));
    list.style.setProperty("--wide", Math.ceil(own.length / Math.max(1, Math.floor(Math.sqrt(own.length)))));
    [list.hidden, text.hidden] = [!own.length, own.length > 0];
    fill(text, words[at], () => [words[at]]);
    bar.style.setProperty("--evidence", `${100 * (board.evidence[at] ?? 0)}%`);
    panel.classList.toggle("asked", name === asked);
    // A target that has just counted stands still, so the eyes need not leave it to use it again.
    const counts = board.groups.length ? own.length > 0 && at !== board.spent : Boolean(words[at]);
    return { hz, style: find("i", panel).style, still: !counts };
  });
  flicker.run(on ? patches : []);
}
