// The wearer's screen. It shows what the device offers, and chooses nothing itself.

import { showAlarm } from "./alarm.js";
import { flicker, showGrid, showTargets } from "./cells.js";
import { find, write } from "./dom.js";
import { act, connect, report } from "./link.js";
import { canSpeak, hush, note, ownVoice, speak } from "./sound.js";
import { describe } from "./states.js";
import { isSure, stayAwake } from "./stay-awake.js";

const AWAKE = ["armed", "degraded"];
const LISTENING = [...AWAKE, "dozing", "asleep", "starting", "suspended", "practice"];
const CHOSEN_MS = 2000;
const BEAT_HZ = 660;

let last = null;
let withdrawn = false; // here, and the device has not said so yet
let heard = null;
let chosenMs = -Infinity;
let phase = { key: null, seconds: 1 };

function stopFlicker() {
  withdrawn = true;
  flicker.run([]);
}

function stop() {
  stopFlicker();
  hush();
  act("stop");
}

function show(state) {
  const status = describe(state);
  Object.assign(find("#state"), { className: status.tone });
  write(find("#state"), status.name);
  showAlarm(state);
  if (!state) {
    heard = null; // what is chosen meanwhile must not be spoken late
    flicker.run([]);
    find("#board").className = "off";
    report("board-hidden");
    return showPrompt(...explained(status));
  }
  last = state;
  withdrawn &&= state.flickerAgreed;
  find("#no-board").hidden = state.hasBoard;
  if (!state.board) return showPrompt(...explained(status));
  const byFlicker = state.targets.length > 0;
  const agreed = state.flickerAgreed && !withdrawn;
  const hasTargets = byFlicker && (agreed || state.lamps) && LISTENING.includes(state.state);
  find("#consent").hidden = !byFlicker || agreed || state.lamps || state.stopped;
  write(find("#consent p"), state.flickerWarning);
  find("#no-flicker").hidden = !agreed;
  [find("#board").hidden, find("#targets").hidden] = [hasTargets, !hasTargets];
  if (hasTargets) {
    const words = state.targets.map(([name]) => state.state === "practice" ? name : state.board.groups.length ? "" : "Wake");
    showTargets(state.board, state.targets, words, { asked: state.cue?.command, on: !state.lamps && !document.hidden });
  } else {
    flicker.run([]);
    showGrid(state.board, state.board.beat ? "offering" : [...AWAKE, "dozing"].includes(state.state) ? "idle" : "off");
  }
  showMessage(state.board);
  sound(state);
  showPrompt(...promptFor(state, status, byFlicker));
  showNotes(state);
  const shown = byFlicker && !state.lamps ? flicker.showing && `board-${flicker.showing}` : "board";
  report(document.hidden || !shown ? "board-hidden" : shown);
}

function showMessage({ draft, said }) {
  find("#message").className = said ? "" : draft ? "draft" : "empty";
  write(find("#message bdi"), said || draft || "Your words show here");
}

// A style, a headline, a sentence, and how full the bar behind them is.
function promptFor({ board, choice, cue, deliberate, state }, status, byFlicker) {
  if (cue) return ["attempt", cue.headline, cue.sentence];
  if (performance.now() < chosenMs + CHOSEN_MS) return ["chosen", `✓ ${choice.label}`, ""];
  if (status.key === "helpless" && !find("#consent").hidden) return ["bad", status.name, "Nothing flickers until it is agreed to."];
  if (status.tone === "bad" || ![...AWAKE, "dozing", "asleep"].includes(state)) return explained(status);
  if (!AWAKE.includes(state)) {
    const { beat, evidence, rising } = deliberate ?? {};
    if (byFlicker) return ["", "Dozing", "To wake it, keep looking at a target.", evidence];
    if (!beat?.attempt) return ["", rising ? "Relax" : "Dozing", "To wake it, attempt whenever this turns green.", evidence];
    return [rising || !beat.quiet ? "attempt" : "faint", "Now", "Attempt, if you want to wake it.", evidence];
  }
  if (byFlicker) return ["", "Look", "at the target with your word, until its bar is full."];
  if (!board.beat || board.beat.phase === "relax") return ["", "Relax", ""];
  const key = `${board.number} ${board.beat.phase}`;
  if (phase.key !== key) phase = { key, seconds: board.beat.seconds };
  const [share, one] = [1 - board.beat.seconds / phase.seconds, board.groups[0].length === 1];
  return board.beat.phase === "ready"
    ? ["ready", one ? "Is it this one?" : "Is it one of these?", "If so, get ready.", share]
    : ["attempt", "Now", one ? "Attempt, if this is the one." : "Attempt, if yours is among them.", share];
}

function explained({ tone, name, reason }) {
  return [tone === "bad" ? "reason bad" : "reason", name, reason];
}

function showPrompt(style, headline, sentence, share = 0) {
  find("#prompt").className = style;
  write(find("#prompt strong"), headline);
  write(find("#prompt span"), sentence);
  find("#prompt").style.setProperty("--share", share ?? 0);
}

// The page speaks only where the device cannot.
function sound({ board, choice, deliberate, deviceSpeaks, speaksOffers, stopped }) {
  if (stopped) hush();
  const beat = deliberate?.beat;
  const now = { choice: choice?.at, offer: board.beat && board.number, beat: beat?.at };
  if (heard && choice && now.choice !== heard.choice) {
    chosenMs = performance.now();
    if (!deviceSpeaks && choice.said) {
      hush();
      speak(choice.said);
    }
  }
  if (heard && !deviceSpeaks && speaksOffers) {
    const labels = [...board.cells, ...board.controls].map(({ label }) => label);
    if (now.offer && now.offer !== heard.offer) {
      if (performance.now() > chosenMs + CHOSEN_MS) hush(); // the offer before, but not a message
      speak(board.groups[0].map((at) => labels[at]).join(", "), 0.5);
    }
    if (beat && !beat.quiet && now.beat !== heard.beat) note(BEAT_HZ, 0.3);
  }
  heard = now;
}

function showNotes({ deviceSpeaks, simulated, notes }) {
  const voice = deviceSpeaks ? "" : canSpeak() ? "This screen is speaking, as the device is not."
    : `No voice: nothing is spoken aloud.${ownVoice() ? " Touch this screen once, and it will speak." : ""}`;
  write(find("#notes"), [
    simulated && "Simulated.",
    ...notes,
    voice,
    !isSure() && "The screen may switch itself off.",
  ].filter(Boolean).join(" "));
}

// The token is in a cookie by now, and should not stay in the address bar or the history.
history.replaceState(null, "", location.pathname);
find("#stop").onpointerdown = stop; // a finger that slides off must still count
find("#stop").onclick = stop;
addEventListener("keydown", ({ key, repeat }) => key === "Escape" && !repeat && stop());
find("#agree").onclick = () => act("flicker", { agreed: true });
find("#no-flicker").onclick = () => { stopFlicker(); act("flicker", { agreed: false }); };
find("#full").hidden = !document.fullscreenEnabled;
find("#full").onclick = () => document.documentElement.requestFullscreen();
addEventListener("click", stayAwake);
document.addEventListener("visibilitychange", () => { stayAwake(); if (last) show(last); });
stayAwake();
report("board-hidden");
connect(show, "?wearer");
