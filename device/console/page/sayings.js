// What prediction has learnt: the wearer's sayings, of which a carer can remove one or all.

import { count, fill, find, make, write } from "./dom.js";
import { act, every, get } from "./link.js";

const MOST_ROWS = 20;

const [card, search, warning] = ["#sayings", "#sayings-search", "#sayings-erasing"].map((each) => find(each));
const refresh = every(5000, () => get("sayings"), show);
let sayings = [];
let isOpen = false;

async function change(...action) {
  if (await act(...action)) await refresh(isOpen, true);
}

search.oninput = () => show(sayings);
find("#sayings-show").onclick = () => open(!isOpen);
find("#sayings-erase").onclick = () => (warning.hidden = false);
find("#sayings-keep").onclick = () => (warning.hidden = true);
find("#sayings-erase-now").onclick = async () => {
  await change("erase-sayings");
  warning.hidden = true;
};

export function showSayings(state, visible) {
  card.hidden = !state.hasBoard;
  find("#sayings-off").hidden = state.keepsHistory;
  if (isOpen && !visible) open(false); // the wearer's words are not left on show
  refresh(isOpen);
}

function open(wanted) {
  isOpen = wanted;
  write(find("#sayings-show"), isOpen ? "Hide what it has learnt" : "Show what it has learnt");
  find("#sayings-show").ariaExpanded = `${isOpen}`;
  find("#sayings-list").hidden = true;
  search.value = "";
  refresh(isOpen, true);
}

function show(found) {
  sayings = found;
  find("#sayings-list").hidden = !isOpen;
  const wanted = search.value.trim().toLowerCase();
  const matching = sayings.filter(({ text }) => text.toLowerCase().includes(wanted));
  const rows = matching.slice(0, MOST_ROWS);
  const more = matching.length > rows.length ? ` These are the latest ${rows.length}. Search to find the others.` : "";
  const all = count(sayings.length, "message");
  write(find("#sayings-count"), !sayings.length ? "It has learnt nothing." : wanted ? `Found in ${matching.length} of ${all}.${more}` : `It has learnt from ${all}.${more}`);
  fill(find("ul", card), rows, () => rows.map(row));
}

function row({ name, text, times }) {
  const button = make("button", { type: "button", "aria-label": `Remove “${text}”` }, "Remove");
  button.onclick = () => change("remove-saying", { name });
  return make("li", {}, make("span", {}, make("bdi", {}, text), make("small", {}, times === 1 ? "Said once" : `Said ${times} times`)), button);
}
