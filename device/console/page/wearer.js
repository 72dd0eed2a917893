// The wearer's screen. It shows what the device offers, and chooses nothing itself.

import { showAlarm } from "./alarm.js";
import { flicker, showGrid, showTargets } from "./cells.js";
import { find, write } from "./dom.js";
import { act, connect, report } from "./link.js";
import { canSpeak, hush, murmur, note, ownVoice, tell } from "./sound.js";
import { describe } from "./states.js";
import { isSure, keepAwake } from "./stay-awake.js";
import { offerStop } from "./stop.js";
import { showUnheard } from "./unheard.js";

const AWAKE = ["armed", "degraded"];
const LISTENING = [...AWAKE, "dozing", "asleep", "starting", "suspended", "practice"];
// A tick means that the device has proof. Each is a style, and the words round the cell's label.
const RESULTS = {
  "under way": ["ready", "", " …"],
  done: ["chosen", "✓ ", ""],
  sent: ["chosen", "", " was sent"],
  failed: ["bad", "✕ ", " did not work"],
};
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

function show(state) {
  const status = describe(state);
  Object.assign(find("#state"), { className: status.tone });
  write(find("#state"), status.name);
  showAlarm(state);
  if (!(last = state)) {
    heard = null;
    write(find("#announcer"), "");
    flicker.run([]);
    find("main").className = "";
    [find("#board").className, find("#targets").hidden, find("#cue").hidden] = ["off", true, true];
    return showPrompt(...explained(status));
  }
  withdrawn &&= state.flickerAgreed;
  const { board, cue, targets } = state;
  const byFlicker = targets.length > 0;
  const agreed = state.flickerAgreed && !withdrawn;
  const hasTargets = byFlicker && (agreed || state.lamps) && Boolean(cue || LISTENING.includes(state.state));
  find("#consent").hidden = !byFlicker || agreed || state.lamps || (status.key === "stopped" && !cue);
  write(find("#consent p"), state.flickerWarning);
  [find("#no-flicker").hidden, find("#to-carer").hidden] = [!agreed, !state.isCarers];
  const isNamed = Boolean(cue || !board || state.state === "practice");
  [find("#board").hidden, find("#targets").hidden] = [hasTargets ? isNamed : !board, !hasTargets];
  find("main").className = hasTargets && !isNamed ? "both" : "";
  if (board) showGrid(board, board.groups.length ? "offering" : [...AWAKE, "dozing"].includes(state.state) ? "idle" : "off", byFlicker);
  if (hasTargets) {
    const words = targets.map(([name], at) => isNamed ? name : `${at + 1}`);
    const on = !state.lamps && !document.hidden && cue?.phase !== "paused";
    showTargets(targets, words, isNamed ? [] : board.evidence, { asked: cue?.command, on, tinted: !isNamed });
  } else flicker.run([]);
  showCue(byFlicker ? null : cue);
  showMessage(board);
  showUnheard(state, 0);
  sound(state, status);
  showPrompt(...promptFor(state, status, byFlicker));
  showNotes(state);
  report(flicker.showing ? `board-${flicker.showing}` : "board");
}

// A cue for a movement fills the screen. With flicker it goes under the targets.
function showCue(cue) {
  find("#cue").hidden = !cue;
  if (!cue) return;
  find("#cue").classList.toggle("attempt", Boolean(cue.command));
  write(find("#cue h1"), cue.headline);
  write(find("#cue p"), cue.sentence);
  find("#cue .feedback").classList.toggle("off", typeof cue.bar !== "number");
  find("#cue i").style.transform = `scaleX(${((cue.bar ?? 0) + 1) / 2})`;
}

function showMessage(board) {
  const { draft, said } = board ?? {};
  find("#message").style.visibility = board ? "" : "hidden";
  find("#message").className = said ? "" : draft ? "draft" : "empty";
  write(find("#message b"), said || draft || "Your words show here");
}

// A style, a headline, a sentence, and how full the bar behind them is.
function promptFor({ board, choice, cue, deliberate, state }, status, byFlicker) {
  if (!find("#consent").hidden && (cue || status.key === "helpless")) return ["bad", status.name, "Nothing flickers until it is agreed to."];
  if (cue && !byFlicker) return ["", cue.total ? `${cue.trials} of ${cue.total} done` : status.name, "", cue.trials / cue.total || 0];
  if (cue) return [cue.command ? "attempt" : "", cue.headline, cue.sentence];
  if (choice && performance.now() < chosenMs + CHOSEN_MS && board.beat?.phase !== "attempt") {
    const [style, before, after] = RESULTS[choice.result];
    return [style, `${before}${choice.label}${after}`, ""];
  }
  if (status.tone === "bad" || ![...AWAKE, "dozing", "asleep"].includes(state)) return explained(status);
  if (!AWAKE.includes(state)) {
    const { beat, evidence, rising } = deliberate ?? {};
    if (byFlicker) return ["", "Dozing", "To wake it, keep looking at a target.", evidence];
    if (!beat?.attempt) return ["", rising ? "Relax" : "Dozing", "To wake it, attempt whenever this turns green.", evidence];
    return [rising || !beat.quiet ? "attempt" : "faint", "Now", "Attempt, if you want to wake it.", evidence];
  }
  if (!board) return explained(status);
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

// The page speaks the offers only where the device cannot.
function sound({ board, choice, cue, deliberate, deviceSpeaks, speaksOffers }, { key }) {
  if (key === "stopped") hush();
  const beat = deliberate?.beat;
  const now = { choice: choice && `${choice.at} ${choice.result}`, offer: board?.beat && board.number, beat: beat?.at, cue: cue?.headline };
  if (heard && choice && now.choice !== heard.choice) chosenMs = performance.now();
  if (cue && now.cue !== heard?.cue && cue.phase !== "ready") tell(cue.command || cue.phase === "ignore" ? "cue" : "rest", cue.headline);
  if (heard && !cue && !deviceSpeaks && speaksOffers) {
    if (now.offer && now.offer !== heard.offer) {
      const labels = [...board.cells, ...board.controls].map(({ label }) => label);
      murmur(board.groups[0].map((at) => labels[at]).join(", "), 0.5);
    }
    if (beat && !beat.quiet && now.beat !== heard.beat) note(BEAT_HZ, 0.3);
  }
  heard = now;
}

function showNotes({ board, deviceSpeaks, simulated, notes }) {
  const voice = deviceSpeaks || !board ? "" : canSpeak() ? "This screen will speak in the device's place."
    : `No voice is known to work.${ownVoice() ? " Touch this screen once, and it will speak." : ""}`;
  write(find("#notes"), [
    simulated && "Simulated.",
    ...notes,
    voice,
    !isSure() && "The screen may switch itself off.",
  ].filter(Boolean).join(" "));
}

// The key is in a cookie by now, and should not stay in the address bar or the history.
history.replaceState(null, "", location.pathname);
offerStop(() => {
  stopFlicker();
  hush();
});
find("#agree").onclick = () => act("flicker", { agreed: true });
find("#no-flicker").onclick = () => { stopFlicker(); act("flicker", { agreed: false }); };
find("#full").hidden = !document.fullscreenEnabled;
find("#full").onclick = () => document.documentElement.requestFullscreen();
document.addEventListener("visibilitychange", () => last && show(last));
keepAwake();
connect(show, "?wearer");
