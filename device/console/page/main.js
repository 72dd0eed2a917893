// The frame of the page: the steps, the device's state, and STOP.

import { showAlarm } from "./alarm.js";
import { showBackup } from "./backup.js";
import { showCalibrate } from "./calibrate.js";
import { soundBeat } from "./deliberate.js";
import { find, write } from "./dom.js";
import { ignoreDoubleTaps } from "./double-tap.js";
import { showFit } from "./fit.js";
import { flickerShown, stopAllFlicker, stopOwnFlicker } from "./flicker.js";
import { showLanguage } from "./language.js";
import { showLearning } from "./learning.js";
import { act, connect, report, reportTouches } from "./link.js";
import { showSayings } from "./sayings.js";
import { showSettings } from "./settings.js";
import { showSetUp } from "./set-up.js";
import { canSound, hush, tell } from "./sound.js";
import { describe } from "./states.js";
import { isSure, keepAwake } from "./stay-awake.js";
import { offerStop } from "./stop.js";
import { showToday } from "./today.js";
import { showUnheard } from "./unheard.js";
import { showUse } from "./use.js";
import { showWords } from "./words.js";

const STEPS = ["today", "fit", "calibrate", "use", "words", "setup"];
const WEARERS_TURN_S = 8; // in which their own screen can speak a message first

let last = null;
let heard = { state: null, activation: null, offer: null };

const step = () => STEPS.find((name) => location.hash === `#${name}`);

function show(state) {
  const { key, name, tone, notes, reason } = describe(state);
  find("header").className = tone;
  write(find("#state"), name);
  write(find("#reason"), reason);
  document.title = `${name} · brainswitch`;
  find("main").inert = !state;
  if (notes && heard.state && key !== heard.state && !state?.session) tell(notes, name, false);
  if (!state || state.flickerStops !== last?.flickerStops) stopOwnFlicker();
  heard.state = key;
  showAlarm(state);
  if (!(last = state)) return withdrawCues(name);
  showUnheard(state, state.wearerShows ? WEARERS_TURN_S : 0);
  write(find("#unready"), !state.alarm.afterSeconds ? "" : !canSound() ? "Touch this page once, so that it can sound the alarm."
    : isSure() ? "" : "This screen may switch itself off, and then it cannot sound the alarm.");
  if (!step()) location.replace(state.session ? "#calibrate" : !state.model ? "#fit" : state.hasBoard ? "#today" : "#use");
  find("#simulated").hidden = !state.simulated;
  const at = (name) => step() === name && !document.hidden;
  showToday(state, at("today"));
  showLearning(at("today") && state.hasBoard);
  showFit(state, at("fit"));
  showCalibrate(state, at("calibrate"));
  showUse(state, at("use"));
  showWords(state, at("words"));
  showLanguage(state);
  showSettings(state, at("calibrate"));
  if (!state.hasBoard || state.state === "practice") sound(state); // a board has its own voice
  showSetUp(state, at("setup"));
  showBackup(at("setup"));
  showSayings(state, at("setup"));
  find("#no-flicker").hidden = !state.flickerAgreed || Boolean(flickerShown());
  report([step() ?? "hidden", flickerShown()].filter(Boolean).join("-"));
}

// With no device to listen, the wearer must not be asked for anything.
function withdrawCues(headline) {
  for (const cue of document.querySelectorAll(".cue")) {
    cue.classList.remove("attempt");
    write(find(".headline", cue), headline);
    write(find(".sentence", cue), "Rest, and wait.");
  }
  find("#feedback").classList.add("off");
  find("#beat").className = "beat";
  write(find("#beat"), "No beat");
  write(find("#deliberate-note"), "");
  write(find("#announcer"), "");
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

function turn(event) {
  for (const name of STEPS) {
    find(`#step-${name}`).hidden = name !== step();
    find(`nav [href="#${name}"]`).ariaCurrent = name === step() ? "step" : null;
  }
  if (event?.oldURL.includes("#") && step()) find(`#${step()}-title`).focus();
  if (last) show(last);
  scrollTo(0, 0);
}

// The key is in a cookie by now, and should not stay in the address bar or the history.
history.replaceState(null, "", location.pathname + location.hash);
offerStop(() => {
  stopOwnFlicker();
  hush();
});
ignoreDoubleTaps("button:not(#stop, #earlier, #later)");
find("#no-flicker").onclick = stopAllFlicker;
reportTouches();
keepAwake();
addEventListener("hashchange", turn);
document.addEventListener("visibilitychange", () => last && show(last));
for (const button of document.querySelectorAll("[data-act]")) button.onclick ??= () => act(button.dataset.act);
turn();
connect(show);
