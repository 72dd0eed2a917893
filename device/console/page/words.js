// The board's words: editing one page at a time, and importing another program's board.

import { cellRow } from "./cell-row.js";
import { fill, find, make, write } from "./dom.js";
import { act, complain, get } from "./link.js";

const MOST_BYTES = 32 << 20;

const [form, list, pages] = [find("#editor"), find("#editor-cells"), find("#editor-page")];
const stranded = make("p", { id: "stranded", class: "warning", role: "alert", hidden: "" });
let board = null;
let wanted = null;
let isChanged = false;

document.head.append(make("link", { rel: "stylesheet", href: "/page/editor.css" }));
find(".pinned", form).prepend(stranded);

pages.onchange = draw;
form.oninput = ({ target }) => target !== pages && noteChange(true);
find("#discard").onclick = draw;
find("#add-cell").onclick = () => {
  find("input", list.appendChild(row({ label: "", says: "", works: "", opens: null, does: [] }, null))).focus();
  noteChange(true);
};
form.onsubmit = (event) => {
  event.preventDefault();
  change("edit-page", { version: board.version, page: Number(pages.value), cells: edits() }, "Saved.");
};
find("#import").onchange = async ({ target }) => {
  const [file] = target.files;
  if (file?.size > MOST_BYTES) complain("That file is larger than 32 MiB, which is the most that a board can be.");
  else if (file) await change("import-board", file, `“${file.name}” is now the wearer's board.`);
  target.value = "";
};
find("#use-starter").onclick = () => change("use-starter", {}, "The starter board is now the wearer's board.");
find("#take-back").onclick = () => change("take-back", {}, "The last change has been taken back.");

async function change(action, given, done) {
  write(find("#words-done"), "");
  if (!(await act(action, given))) return;
  await load();
  write(find("#words-done"), done);
  showStranded();
}

export function showWords(state, visible) {
  find('nav [href="#words"]').hidden = find("#to-wearer").hidden = !state.hasBoard;
  if (visible && state.board && state.board !== wanted && !isChanged) {
    wanted = state.board;
    if (board?.version !== wanted) load();
  }
}

async function load() {
  board = (await get("board")) ?? board;
  if (!board) return (wanted = null);
  const before = Number(pages.value);
  const lost = outOfReach();
  pages.replaceChildren(...board.pages.map((page, value) =>
    make("option", { value }, page.name, lost.includes(page) && " (out of reach)")));
  pages.value = before < board.pages.length ? before : 0;
  find("#take-back").disabled = !board.canTakeBack;
  find("#notices").hidden = !board.notices.length;
  fill(find("#notices"), board.notices, () => board.notices.map((text) => make("p", {}, text)));
  draw();
}

function draw() {
  list.replaceChildren(...board.pages[pages.value].cells.map(row));
  noteChange(false);
}

// Until changes are saved or discarded, nothing else can be done that would lose them.
function noteChange(changed) {
  isChanged = changed;
  find("#save").disabled = find("#discard").disabled = !changed;
  pages.disabled = find("#whole-board").disabled = find("#language").disabled = changed;
  if (changed) write(find("#words-done"), "");
  showStranded();
}

function row(cell, position) {
  return cellRow(cell, position, board, () => noteChange(true));
}

function edits() {
  return [...list.children].map((item) => item.edit());
}

// The pages to which no chain of links leads from the first one. `draft` stands in for the open page's cells.
function outOfReach(draft = null) {
  const reached = new Set([0]);
  for (const at of reached) {
    const cells = draft && at === Number(pages.value) ? draft : board.pages[at].cells;
    for (const { opens } of cells) reached.add(opens ?? 0);
  }
  return board.pages.filter((_, at) => !reached.has(at));
}

// Beside Save, as the notices at the top may be out of view: what a draft would strand, or what a change has left stranded.
function showStranded() {
  const saved = outOfReach();
  const lost = isChanged ? outOfReach(edits()).filter((page) => !saved.includes(page)) : find("#words-done").textContent ? saved : [];
  const opening = isChanged ? "If you save this, the wearer can no longer reach" : "The wearer cannot reach";
  const names = lost.slice(0, 3).map(({ name }) => `“${name}”`).join(", ") + (lost.length > 3 ? ` and ${lost.length - 3} more` : "");
  const [noun, pronoun] = lost.length > 1 ? ["pages", "each"] : ["page", "it"];
  stranded.hidden = !lost.length;
  write(stranded, lost.length ? `${opening} the ${noun} ${names}. To link to ${pronoun}, choose it under “Opens” in a cell.` : "");
}
