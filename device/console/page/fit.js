// Step 1: how each electrode and optode sits.

import { fill, find, make, write } from "./dom.js";
import { every, get } from "./link.js";

const TITLES = { eeg: "Electrodes (EEG)", nirs: "Optodes (NIRS)" };
const WORDS = { good: "● Good", fair: "▲ Fair", bad: "■ Bad" };
const SHAPES = {
  good: "M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0",
  fair: "M0-14L13 7H-13Z",
  bad: "M-9.5-9.5h19v19h-19Z",
};
const RADIUS = 112;

const PINS = { cyton: [" (the SRB2 pin)", " (the BIAS pin)"] };

const refresh = every(2000, () => get("findings"), showFindings);

function showFindings(findings) {
  fill(find("#findings"), findings, () => findings.map(({ part, grade, text }) =>
    make("li", { class: grade }, make("strong", {}, part), make("span", { class: "grade" }, WORDS[grade]), make("span", {}, text))));
}

export function showFit({ signals }, visible) {
  refresh(visible);
  const [reference, ground] = PINS[signals.eeg?.driver] ?? ["", ""];
  find("#earlobes").hidden = !signals.eeg;
  write(find("#earlobes"), `Two more electrodes go on the earlobes: the reference${reference} on the left, and the ground${ground} on the right. `
    + "If the cap has its own places for them, use those. Use the same places every day. If every contact is bad at once, check these two first.");
  const names = Object.keys(signals);
  fill(find("#signals"), names, () => names.map((name) => make("div", { class: "card" },
    make("h2", {}, TITLES[name]), make("p", { class: "warning" }), make("div"), make("ul", { class: "contacts" }),
    make("p", { class: "quiet" }))));
  names.forEach((name, at) => showSignal(find("#signals").children[at], signals[name], name === "eeg"));
  write(find("#fit-summary"), summary(Object.values(signals)));
}

function summary(signals) {
  const count = (grade) => signals.flatMap((s) => s.contacts).filter((c) => c.grade === grade).length;
  if (signals.some((signal) => signal.trouble)) return "A signal is missing.";
  if (signals.some((signal) => !signal.contacts.length)) return "Listening. The wearer should sit still.";
  if (count("bad")) return `Bad contacts: ${count("bad")}. Fix them before you go on. Each change takes ten seconds to show.`;
  return count("fair") ? `The contacts are good enough to go on, but ${count("fair")} could be better.` : "Every contact is good.";
}

function showSignal(card, { trouble, contacts, traces, lost }, withEars) {
  const [, warning, map, list, losses] = card.children;
  write(losses, lost ? `Samples that were lost and filled in: ${lost}. A few do no harm.` : "");
  warning.hidden = !trouble;
  write(warning, trouble ? `No signal: ${trouble}.` : "");
  const facts = contacts.map(({ name, grade, remedy }) => [name, grade, remedy]);
  fill(map, facts, () => (contacts.length ? head(contacts, withEars) : []));
  fill(list, facts, () => contacts.map(row));
  contacts.forEach(({ finding, remedy }, at) => {
    const points = (traces[at] ?? []).map((value, time) => `${time},${-value}`).join(" ");
    find("polyline", list.children[at]).setAttribute("points", points);
    if (remedy) write(find(".advice", list.children[at]), `${finding[0].toUpperCase()}${finding.slice(1)}. ${remedy}`);
  });
}

function row({ name, grade, remedy }) {
  return make("li", { class: grade },
    make("strong", {}, name),
    make("span", { class: "grade" }, make("span", { "aria-hidden": true }, WORDS[grade][0]), WORDS[grade].slice(1)),
    make("svg", { viewBox: "0 -100 200 200", preserveAspectRatio: "none", "aria-hidden": true }, make("polyline")),
    remedy ? make("span", { class: "advice" }) : null);
}

// Seen from above. What has no known place is put in rows, and what shares one is spread round it.
function head(contacts, withEars) {
  const unplaced = contacts.filter(({ place }) => !place);
  const across = Math.ceil(Math.sqrt(unplaced.length));
  const size = contacts.length > 20 ? 0.8 : contacts[0].name.length > 3 ? 1.35 : 1.1;
  const marks = contacts.map((contact) => {
    const alike = contacts.filter(({ place }) => String(place) === String(contact.place));
    const at = alike.indexOf(contact);
    const [angle, apart] = [2 * Math.PI * at / alike.length, alike.length > 1 ? 5.5 * size * (alike.length - 0.5) : 0];
    const pitch = Math.min(36, 170 / across);
    const [x, y] = contact.place
      ? [RADIUS * contact.place[0] + apart * Math.sin(angle), -RADIUS * contact.place[1] - apart * Math.cos(angle)]
      : [pitch * (at % across - (across - 1) / 2), pitch * (Math.floor(at / across) - (Math.ceil(alike.length / across) - 1) / 2)];
    const scale = contact.place ? size : Math.min(size, pitch / 24);
    return make("g", { class: contact.grade, transform: `translate(${x} ${y}) scale(${scale})` },
      make("path", { class: "mark", d: SHAPES[contact.grade] }),
      make("text", contact.name.length > 4 ? { textLength: 17, lengthAdjust: "spacingAndGlyphs" } : {}, contact.name));
  });
  return [
    make("svg", { class: "head", viewBox: "-130 -132 260 250", role: "img", "aria-label": "The head from above. The list below says the same." },
      make("circle", { class: "outline", r: RADIUS }),
      make("path", { class: "outline", d: "M-14-111L0-129L14-111M-111-18c-16-6-16 42 0 36M111-18c16-6 16 42 0 36" }),
      make("text", { x: -100, y: -96 }, "LEFT"), make("text", { x: 100, y: -96 }, "RIGHT"), ...marks,
      ...(withEars ? [[-116, "REF"], [116, "GND"]] : []).map(([x, name]) => make("g", { class: "calm", transform: `translate(${x} 30) scale(1.2)` },
        make("path", { class: "clip", d: SHAPES.good }), make("text", {}, name)))),
    unplaced.length && make("p", { class: "quiet" }, "Sensors whose places are not known are drawn in rows."),
  ];
}
