// The frame of the page: the steps, the device's state, and STOP.

import { showAlarm } from "./alarm.js";
import { showCalibrate, showsCues } from "./calibrate.js";
import { soundBeat } from "./deliberate.js";
import { find, write } from "./dom.js";
import { showFit } from "./fit.js";
import { flickerShown, stopAllFlicker } from "./flicker.js";
import { act, connect, report } from "./link.js";
import { showSettings } from "./settings.js";
import { tell } from "./sound.js";
import { describe } from "./states.js";
import { showToday } from "./today.js";
import { showUse } from "./use.js";
import { showWords } from "./words.js";

const STEPS = ["today", "fit", "calibrate", "use", "words"];

let last = null;
let heard = { state: null, activation: null, offer: null };

const step = () => STEPS.find((name) => location.hash === `#${name}`);

function stop() {
  stopAllFlicker();
  act("stop");
}

function show(state) {
  const { key, name, tone, notes, reason } = describe(state);
  find("header").className = tone;
  write(find("#state"), name);
  write(find("#reason"), reason);
  document.title = `${name} · brainswitch`;
  find("main").inert = !state;
  if (notes && heard.state && key !== heard.state && !state?.session) tell(notes, name, false);
  if (!state || state.stops !== last?.stops) stopAllFlicker();
  heard.state = key;
  showAlarm(state);
  if (!(last = state)) return;
  if (!step()) location.replace(state.session ? "#calibrate" : !state.model ? "#fit" : state.hasBoard ? "#today" : "#use");
  find("#simulated").hidden = !state.simulated;
  const at = (name) => step() === name && !document.hidden;
  showToday(state, at("today"));
  showFit(state, at("fit"));
  showCalibrate(state, at("calibrate"));
  showUse(state, at("use"));
  showWords(state, at("words"));
  showSettings(state, at("calibrate"));
  if (!state.hasBoard || state.state === "practice") sound(state); // a board has its own voice
  sayWhatIsShown();
}

function sound({ activations, deliberate, scan, session: calibrating, check }) {
  const session = calibrating || (check && !check.advice);
  if (!session) soundBeat(deliberate);
  const [latest, offer] = [activations.at(-1), scan?.offer ?? null];
  // During a calibration, the old model's guesses would only distract.
  if (!session && heard.activation !== null && latest && latest.at !== heard.activation) tell("activation", latest.command);
  if (!session && offer && offer !== heard.offer) tell("offer", offer);
  heard = { ...heard, activation: latest?.at ?? 0, offer };
}

function sayWhatIsShown() {
  const hidden = document.hidden || !step() || (step() === "calibrate" && !showsCues());
  const flicker = flickerShown();
  const view = hidden ? "hidden" : flicker === "slow" || (flicker && step() === "use") ? flicker : step();
  report(view);
}

function turn(event) {
  for (const name of STEPS) {
    find(`#step-${name}`).hidden = name !== step();
    find(`nav [href="#${name}"]`).ariaCurrent = name === step() ? "step" : null;
  }
  if (event?.oldURL.includes("#") && step()) find(`#${step()}-title`).focus();
  if (last) show(last);
  scrollTo(0, 0);
}

// The token is in a cookie by now, and should not stay in the address bar or the history.
history.replaceState(null, "", location.pathname + location.hash);
find("#stop").onpointerdown = stop; // a finger that slides off must still count
find("#stop").onclick = stop;
addEventListener("keydown", ({ key, repeat }) => key === "Escape" && !repeat && stop());
addEventListener("hashchange", turn);
document.addEventListener("visibilitychange", () => last && show(last));
for (const button of document.querySelectorAll("[data-act]")) button.onclick ??= () => act(button.dataset.act);
turn();
connect(show);
