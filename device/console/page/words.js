// The board's words: editing one page at a time, and importing another program's board.

import { fill, find, make, write } from "./dom.js";
import { act, complain, get } from "./link.js";

const MOST_BYTES = 32 << 20;

const [form, list, pages] = [find("#editor"), find("#editor-cells"), find("#editor-page")];
let board = null;
let wanted = null;
let isChanged = false;

pages.onchange = draw;
form.oninput = ({ target }) => target !== pages && noteChange(true);
find("#discard").onclick = draw;
find("#add-cell").onclick = () => {
  find("input", list.appendChild(row({ label: "", says: "", works: "", does: "" }, null))).focus();
  noteChange(true);
};
form.onsubmit = (event) => {
  event.preventDefault();
  const cells = [...list.children].map((item) => ({
    cell: item.cell,
    ...Object.fromEntries(["label", "says", "works"].map((name) => [name, find(`[name=${name}]`, item)?.value ?? ""])),
  }));
  change("edit-page", { version: board.version, page: Number(pages.value), cells }, "Saved.");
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
  pages.replaceChildren(...board.pages.map(({ name }, value) => make("option", { value }, name)));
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
  pages.disabled = find("#whole-board").disabled = changed;
  if (changed) write(find("#words-done"), "");
}

function row({ label, says, works, does, picture }, cell) {
  const field = (title, control) => make("label", {}, make("small", {}, title), control);
  const outputs = make("select", { name: "works" }, make("option", { value: "" }, "Nothing"),
    ...board.outputs.map((value) => make("option", { value }, value)));
  outputs.value = works;
  const remove = make("button", { type: "button", "aria-label": `Remove ${label}` }, "Remove");
  const item = make("li", {},
    picture ? make("img", { src: picture, alt: "" }) : make("span"),
    field("Shows", make("input", { name: "label", value: label, required: "", maxlength: 500, dir: "auto" })),
    field(does ? `${does}, and says` : "Says", make("input", { name: "says", value: says, maxlength: 500, dir: "auto" })),
    board.outputs.length ? field("Switches", outputs) : make("span"),
    remove);
  // A cell that says just what it shows goes on doing so.
  const [shows, saying] = item.querySelectorAll("input");
  let before = label;
  shows.oninput = () => {
    if (saying.value === before && !does && !outputs.value) saying.value = shows.value;
    before = shows.value;
  };
  remove.onclick = () => { item.remove(); noteChange(true); };
  return Object.assign(item, { cell });
}
