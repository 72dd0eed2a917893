// Step 3: arming, practising, and watching the device work.

import { showDeliberate } from "./deliberate.js";
import { fill, find, make, verdict, write } from "./dom.js";
import { Targets } from "./flicker.js";
import { act } from "./link.js";
import { Sensitivity } from "./sensitivity.js";
import { tell } from "./sound.js";

const ARMED = new Set(["armed", "dozing", "degraded", "suspended", "starting"]);
const SMOOTHING = 0.25;

const targets = new Targets(find("#targets-use"), find("#consent-use"));
const quick = new Sensitivity(find("#tuning"), "false_per_minute");
const hourly = new Sensitivity(find("#hourly-tuning"), "false_per_hour");
const levels = { eeg: 0, nirs: 0, whole: 0 };
let model = null;
let asked = null;

find('[data-act="arm"]').onclick = () => (model.usable ? act("arm") : (find("#doubt").hidden = false));
find("#arm-anyway").onclick = () => act("arm");

export function showUse(state, visible) {
  model = state.model;
  find("#no-model").hidden = Boolean(model);
  find("#with-model").hidden = !model;
  // A board's targets are on the wearer's screen, with its cells.
  const flickers = model?.targets.length && (!state.hasBoard || state.state === "practice");
  targets.show(visible && flickers && !state.wearerFlickers ? model.targets : [], state.cue?.command);
  for (const button of document.querySelectorAll('[data-act="restore"]')) button.hidden = !state.canRestore;
  if (!model || model.usable || ARMED.has(state.state)) find("#doubt").hidden = true;
  if (!model) return;
  press("arm", ARMED.has(state.state), "good");
  press("practise", state.state === "practice", "calm");
  find("#flicker").hidden = !flickers;
  targets.warning.hidden = targets.consent.checked || state.wearerFlickers;
  write(find("p", targets.warning), state.flickerWarning);
  showCue(state.cue, visible, flickers);
  showEvidence(state.evidence, state.state === "dozing", state.hasBoard);
  showDeliberate(state);
  showLists(state);
  const live = ARMED.has(state.state) && state.state !== "dozing" && !state.hasBoard ? " (works the output)" : "";
  fill(find("#prompts"), [model.commands, live], () => model.commands.map((command) =>
    Object.assign(make("button", { type: "button" }, `Ask for “${command}”${live}`), { onclick: () => act("prompt", { command }) })));
  quick.show(model.settings, model.budget);
  hourly.show(state.deliberate ? model.hourlySettings : [], model.hourlyBudget);
  verdict(find("#expected"), model);
}

function press(action, pressed, tone) {
  const button = find(`[data-act="${action}"]`);
  button.setAttribute("aria-pressed", pressed);
  button.classList.add(tone);
}

function showCue(cue, visible, flickers) {
  const appears = cue && find("#practice-cue").hidden;
  find("#practice-cue").hidden = !cue;
  if (appears && visible && !flickers) find("#practice-cue").parentNode.scrollIntoView({ block: "nearest" });
  write(find("#practice-cue .headline"), cue?.headline ?? "");
  write(find("#practice-cue .sentence"), cue?.sentence ?? "");
  if (visible && (cue?.headline ?? null) !== asked) tell(cue ? "cue" : "rest", cue?.headline ?? "Rest");
  asked = cue?.headline ?? null;
}

function showEvidence(evidence, dozing, hasBoard) {
  for (const label of find("#evidence").children) {
    const part = label.dataset.part;
    const now = Math.min(1.5, Math.max(0, evidence?.[part] ?? 0));
    levels[part] += (part === "whole" || !evidence ? 1 : SMOOTHING) * (now - levels[part]);
    label.hidden = part !== "whole" && (model.sensors.length === 1 || !model.sensors.includes(part));
    find("meter", label).value = levels[part].toFixed(1);
    find(".gauge", label).style.setProperty("--share", `${levels[part] / 0.015}%`);
    find(".gauge", label).classList.toggle("over", levels[part] >= 1);
  }
  const whole = model.sensors.length === 1 ? model.sensors[0].toUpperCase() : "Together";
  write(find('[data-part="whole"] span'), whole);
  write(find("#evidence-note"),
    !evidence ? "Waiting for the signal."
    : evidence.artefact ? "A blink or a movement is hiding the signal for a moment."
    : hasBoard ? "A single attempt does nothing. The board adds up several attempts."
    : dozing ? "While the device dozes, a quick press does nothing."
    : `A press happens when “${whole}” crosses the line.`);
}

function showLists({ outputs, activations, scan }) {
  fill(find("#outputs"), outputs, () => outputs.map(({ command, on, motion, deliberate }) =>
    make("li", { class: on ? "lit" : "" }, `${command}: ${on === null ? "a message" : on ? "ON" : "off"}`, motion && " (moves)", deliberate && " (deliberate)")));
  fill(find("#activations"), activations, () => !activations.length
    ? [make("li", { class: "quiet" }, "None yet.")]
    : [...activations].reverse().slice(0, 5).map(({ at, command, practice, deliberate }) =>
      make("li", {}, make("time", {}, new Date(1000 * at).toLocaleTimeString()), command, deliberate && " (deliberate)", practice && " (practice)")));
  find("#scan").hidden = !scan;
  fill(find("#scan-items"), scan, () => (scan?.items ?? []).map((item) =>
    make("li", item === scan.offer ? { class: "lit", "aria-current": true } : {}, item === scan.offer && "▶ ", item)));
}
