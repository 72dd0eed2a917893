// The task of each command in a new calibration, and what to tell the wearer about them.

import { fill, find, make, write } from "./dom.js";
import { every, get } from "./link.js";

const MOST_CHARACTERS = 200;

const form = find("#request");
const rows = find("#tasks");
const ask = () => get(`briefing?plan=${encodeURIComponent(JSON.stringify({ paradigm: form.paradigm.value, tasks: chosenTasks() }))}`);
const refresh = every(60000, ask, showBriefing);
let asked = null;

export const chosenTasks = () => [...rows.children].map((row) => {
  const name = find("select", row).value;
  return { command: row.dataset.command, name, sentence: name === "own" ? find("input", row).value : "" };
});

// `usual` are the tasks that the form starts with.
export function showTasks({ commands = [], tasks = [] } = {}, usual, visible) {
  fill(rows, [commands, tasks, usual], () => tasks.length ? commands.map((command) => {
    const { name = tasks[0][0], sentence = "" } = usual.find((each) => each.command === command) ?? {};
    const options = tasks.map(([value, title]) => Object.assign(make("option", { value }, title), { selected: value === name }));
    const whose = commands.length > 1 ? ` for “${command}”` : "";
    return make("div", { class: "fields", "data-command": command },
      make("label", {}, `Task${whose} `, make("select", {}, ...options)),
      make("label", {}, `What each cue says${whose} `, make("input", { value: sentence, maxlength: MOST_CHARACTERS, required: "", dir: "auto", placeholder: "Sing your favourite song in your head." })));
  }) : []);
  for (const row of rows.children) {
    const input = find("input", row);
    input.parentNode.hidden = input.disabled = find("select", row).value !== "own";
  }
  const now = JSON.stringify([form.paradigm.value, chosenTasks()]);
  refresh(visible, now !== asked);
  asked = now;
}

function showBriefing({ briefing, notes, hasFeedback }) {
  write(find("#briefing"), briefing);
  write(find("#task-notes"), notes.join(" "));
  find("#task-notes").hidden = !notes.length;
  form.feedback.parentNode.hidden = !hasFeedback;
}
