// Learning in use: what the device has learnt, its switch, and a better model that is on offer.

import { fill, find, make, write } from "./dom.js";
import { act, every, get } from "./link.js";

const STATUSES = {
  "in use": ["good", "A better model is in use"],
  taken: ["calm", "The device changed to a better model"],
  offered: ["fair", "A better model is ready"],
  "not taken": ["calm", "The latest try at a better model"],
};

const refresh = every(5000, () => get("learnt"), show);

find("#learns").onchange = async ({ target }) => {
  await act("learning", { learns: target.checked });
  refresh(true, true);
};

export const showLearning = (visible) => refresh(visible);

function show({ applies, learns, state, rounds }) {
  find("#learning").hidden = !applies;
  if (!applies) return;
  find("#learns").checked = learns;
  write(find("#learning-state"), state);
  fill(find("#learning ul"), rounds, () => rounds.map(row));
}

// Another model starts in practice, so the carer is taken to where it can be armed.
function button(words, ...action) {
  const onclick = async () => (await act(...action)) && (location.hash = "#use");
  return Object.assign(make("button", { type: "button" }, words), { onclick });
}

function row({ at, status, words, restores }) {
  const [tone, title] = STATUSES[status];
  const when = new Date(1000 * at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return make("li", { class: tone },
    make("span", {}, make("strong", {}, `${title} (${when})`), make("small", {}, words)),
    status === "offered" && button("Use it now", "take-learnt"),
    restores && button("Restore the one before", "restore-model", { name: restores }));
}
