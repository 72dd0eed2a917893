// Today: the morning check, and the day's timeline.

import { topUp } from "./calibrate.js";
import { count, duration, fill, find, make, write } from "./dom.js";
import { Targets } from "./flicker.js";
import { act, every, get } from "./link.js";
import { tell } from "./sound.js";

const ADVICE = {
  go: ["good", "✓ Good to go.", "The model still fits the wearer."],
  "top-up": ["fair", "! Make a short top-up.", "The attempts were weaker than usual. Two minutes of trials may fix that."],
  calibrate: ["bad", "✕ Make a new calibration.", "The model does not fit the wearer today. First check that the cap is in its usual place."],
  contacts: ["bad", "✕ Mend the contacts first.", "A signal is missing, or a contact gives no signal."],
  again: ["fair", "! Try again.", "Movement or blinking hid most of the attempts."],
  unfinished: ["calm", "The check was not finished.", "The check ends if somebody presses STOP or Arm, or if no page shows its prompts."],
};
const SPANS = { off: "The device was off", private: "The history was switched off", stopped: "Stopped", practice: "Practice or calibration", lost: "No control" };
const ALARMS = { called: "Alarm: the wearer called for help", test: "The alarm was tested", "": "Alarm: the wearer had no way to act" };
const REFRESH_MS = 2000;

const targets = new Targets(find("#targets-today"), find("#consent-today"));
let state = null;
let asked = null;
let day = "";
let shown = null;

const refresh = every(REFRESH_MS, () => get(`today?day=${day}`), showDay);

const mayStart = () => !state.model.targets.length || targets.isAgreed(state);
find("#check").onclick = () => mayStart() && act("check");
find("#check-top-up").onclick = async () => mayStart() && (await topUp()) && (location.hash = "#calibrate");
find("#check-arm").onclick = () => act("arm");
find("#earlier").onclick = () => turn(shown.before);
find("#later").onclick = () => turn(shown.after);

function turn(to) {
  day = to;
  refresh(true, true);
}

export function showToday(now, visible) {
  state = now;
  refresh(visible);
  find("#morning").hidden = !state.model;
  const { check, model } = state;
  const running = Boolean(check && !check.advice);
  targets.show(visible && running && model && !state.wearerFlickers ? model.targets : [], state.cue?.command);
  if (!model) return;
  targets.warning.hidden = !model.targets.length || targets.consent.checked || (state.flickerAgreed && state.wearerShows);
  write(find("p", targets.warning), state.flickerWarning);
  [find("#check-cue").hidden, find('[data-act="end-check"]').hidden] = [!running, !running];
  [find("#check").hidden, find("#check-about").hidden] = [running, Boolean(check)];
  find("#check").className = check ? "" : "primary";
  write(find("#check"), check ? "Check again" : "Start the check");
  const headline = running ? state.cue?.headline ?? "Rest" : null;
  find("#check-cue").classList.toggle("attempt", Boolean(state.cue));
  write(find("#check-cue .headline"), headline ?? "");
  write(find("#check-cue .sentence"), state.cue?.sentence ?? `${count(check?.seen.length, "prompt")} done. The check continues until the device is sure, for ${check?.most} prompts at most.`);
  if (visible && headline && headline !== asked) tell(state.cue ? "cue" : "rest", headline);
  asked = headline;
  const [tone, title, text] = ADVICE[check?.advice] ?? [];
  const clear = !title ? "" : check.trouble ? ` ${check.trouble}` : findings(check, model);
  fill(find("#check-result"), [title, clear], () => title ? [make("p", { class: `verdict ${tone}` }, title), make("p", {}, text, clear)] : []);
  const needsArming = ["disarmed", "practice"].includes(state.state);
  find("#check-arm").hidden = check?.advice !== "go" || !needsArming;
  find("#check-top-up").hidden = check?.advice !== "top-up" || !state.topUp;
  find("#check-calibrate").hidden = !(check?.advice === "calibrate" || (check?.advice === "top-up" && !state.topUp));
  find("#check-fit").hidden = check?.advice !== "contacts";
}

function findings({ advice, seen, weak }, { commands }) {
  if (advice === "unfinished" || !seen.length) return "";
  const named = commands.length > 1 && weak.length ? ` These did not pass: ${weak.join(", ")}.` : "";
  return ` ${seen.filter(Boolean).length} of ${seen.length} attempts were clear.${named}`;
}

const clock = (at) => new Date(1000 * at).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });

function showDay(found) {
  shown = found;
  day = found.after ? found.day : ""; // so that today moves on at midnight
  const date = new Date(`${found.day}T12:00`).toLocaleDateString([], { weekday: "long", day: "numeric", month: "long" });
  write(find("#day-title"), date);
  find("#no-history").hidden = state.keepsHistory;
  find("#later").disabled = !found.after;
  const rate = found.mistakesPerHour?.toFixed(1) ?? "–";
  const [one, many] = state.hasBoard ? ["Choice", "Choices"] : ["Press", "Presses"];
  const figures = [
    [found.acts, found.acts === 1 ? one : many],
    [rate, `Mistakes an hour (${found.mistakes} in all)`],
    [duration(found.controlSeconds), "With control"],
    [duration(found.lostSeconds), found.alarms ? `Without control (${count(found.alarms, "alarm")})` : "Without control"],
  ];
  fill(find("#figures"), figures, () => figures.map(([value, name]) => make("li", {}, make("strong", {}, `${value}`), name)));
  const [first, end] = [found.spans[0]?.[0], found.spans.at(-1)?.[1]];
  find("#strip").replaceChildren(...found.spans.map(([since, until, kind]) => {
    const part = make("i", { class: kind, title: `${SPANS[kind] ?? "With control"}, from ${clock(since)}` });
    part.style.flexGrow = (until - since) / (end - first);
    return part;
  }));
  fill(find("#strip-ends"), first && [clock(first), clock(end)], () => first ? [first, end].map((at) => make("span", {}, clock(at))) : []);
  const rows = found.entries.map((each) => ({ ...each, words: wordsFor(each), seconds: null }));
  fill(find("#timeline"), rows, () => rows.length ? rows.map(row) : [make("li", { class: "quiet" }, "Nothing has happened on this day.")]);
}

function wordsFor({ kind, text, said, on, woke, failed, seconds }) {
  if (kind === "choice" && failed) return said ? `Tried to say “${said}”` : `Chose “${text}”, which did not work`;
  if (kind === "choice") return said ? `Said “${said}”` : `Chose “${text}”`;
  if (kind === "press") return woke ? `Made a deliberate act, “${text}”` : `Pressed “${text}”`;
  if (kind === "alarm") return on ? ALARMS[text] : "The alarm ended";
  if (kind === "undelivered") return `${text[0].toUpperCase()}${text.slice(1)}`;
  return `${SPANS[kind]} for ${duration(seconds)}${text ? ` (${text})` : ""}`;
}

function row({ at, kind, on, mistake, words }) {
  const isAct = kind === "choice" || kind === "press";
  const button = isAct && make("button", { type: "button", "aria-pressed": mistake, class: "fair" }, "That was a mistake");
  if (button) button.onclick = async () => (await act("mistake", { at, mistake: !mistake })) && refresh(true, true);
  const tone = isAct ? "" : (kind === "alarm" && on) || kind === "lost" || kind === "undelivered" ? "bad" : "calm";
  return make("li", { class: tone }, make("time", {}, clock(at)), make("span", { dir: "auto" }, words), button);
}
