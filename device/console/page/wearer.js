// The wearer's screen. It shows what the device offers, and chooses nothing itself.

import { showAlarm } from "./alarm.js";
import { flicker, showGrid, showTargets } from "./cells.js";
import { find, write } from "./dom.js";
import { act, connect, report } from "./link.js";
import { canSpeak, hush, murmur, note, ownVoice, speakIn, tell } from "./sound.js";
import { describe } from "./states.js";
import { isSure, keepAwake } from "./stay-awake.js";
import { offerStop } from "./stop.js";
import { showUnheard } from "./unheard.js";

const AWAKE = ["armed", "degraded"];
const LISTENING = [...AWAKE, "dozing", "asleep", "starting", "suspended", "practice"];
// A tick means that the device has proof. Each is a style, and the words with the cell's name.
const results = ({ sent, failed }) => ({
  "under way": ["ready", "{name} …"],
  done: ["chosen", "✓ {name}"],
  sent: ["chosen", sent],
  failed: ["bad", `✕ ${failed}`],
});
const CHOSEN_MS = 2000;
const BEAT_HZ = 660;
const NEWEST_LETTERS = 30;
const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}\p{Script=Syriac}\p{Script=Thaana}\p{Script=Nko}]/u;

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
    const words = targets.map(([name], at) => isNamed ? name : board.groups.length ? `${at + 1}` : state.phrases.wake);
    const on = !state.lamps && !document.hidden && cue?.phase !== "paused";
    showTargets(targets, words, isNamed ? [] : board.evidence, { asked: cue?.command, on, tinted: !isNamed });
  } else flicker.run([]);
  showCue(byFlicker ? null : cue);
  showMessage(board, state.phrases);
  // The language chooses the shapes of Chinese and Japanese characters, and a screen reader's voice.
  for (const part of ["#board", "#message", "#unheard ul"]) find(part).lang = board?.locale ?? "en";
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

function showMessage(board, phrases) {
  const { draft, said } = board ?? {};
  find("#message").style.visibility = board ? "" : "hidden";
  find("#message").className = said ? "" : draft ? "draft" : "empty";
  const text = said || draft || phrases.no_message;
  write(find("#message b"), text);
  find("#message span").dir = directionOfEnd(text);
}

// A browser would go by the first letter, so an Arabic message that begins with "OK" would hide its end.
function directionOfEnd(text) {
  const letters = text.match(/\p{L}/gu)?.slice(-NEWEST_LETTERS) ?? [];
  return 2 * letters.filter((letter) => RIGHT_TO_LEFT.test(letter)).length > letters.length ? "rtl" : "ltr";
}

// A style, a headline, a sentence, and how full the bar behind them is.
function promptFor({ board, choice, cue, deliberate, phrases, state }, status, byFlicker) {
  if (!find("#consent").hidden && (cue || status.key === "helpless")) return ["bad", status.name, "Nothing flickers until somebody agrees to the warning."];
  if (cue && !byFlicker) return ["", cue.total ? `${cue.trials} of ${cue.total} done` : status.name, "", cue.trials / cue.total || 0];
  if (cue) return [cue.command ? "attempt" : "", cue.headline, cue.sentence];
  if (choice && performance.now() < chosenMs + CHOSEN_MS && board.beat?.phase !== "attempt") {
    const [style, words] = results(phrases)[choice.result];
    return [style, words.split("{name}").join(choice.label), ""];
  }
  if (status.tone === "bad" || ![...AWAKE, "dozing", "asleep"].includes(state)) return explained(status);
  if (!AWAKE.includes(state)) {
    const { beat, evidence, rising } = deliberate ?? {};
    if (byFlicker) return ["", phrases.dozing, phrases.wake_by_look, evidence];
    if (!beat?.attempt) return ["", rising ? phrases.relax : phrases.dozing, phrases.wake_by_beats, evidence];
    return [rising || !beat.quiet ? "attempt" : "faint", phrases.now, phrases.attempt_to_wake, evidence];
  }
  if (!board) return explained(status);
  if (byFlicker) return ["", phrases.look, phrases.look_at_target];
  if (!board.beat || board.beat.phase === "relax") return ["", phrases.relax, ""];
  const key = `${board.number} ${board.beat.phase}`;
  if (phase.key !== key) phase = { key, seconds: board.beat.seconds };
  const [share, one] = [1 - board.beat.seconds / phase.seconds, board.groups[0].length <= 2]; // Help is in every offer
  return board.beat.phase === "ready"
    ? ["ready", one ? phrases.is_it_this : phrases.is_it_among, phrases.get_ready, share]
    : ["attempt", phrases.now, one ? phrases.attempt_if_this : phrases.attempt_if_among, share];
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
  speakIn(board?.locale ?? "en");
  const beat = deliberate?.beat;
  const now = { choice: choice && `${choice.at} ${choice.result}`, offer: board?.beat && board.number, beat: beat?.at, cue: cue?.headline };
  if (heard && choice && now.choice !== heard.choice) chosenMs = performance.now();
  if (cue && now.cue !== heard?.cue && cue.phase !== "ready") tell(cue.command || cue.phase === "ignore" ? "cue" : "rest", cue.headline);
  if (heard && !cue && !deviceSpeaks && speaksOffers) {
    if (now.offer && now.offer !== heard.offer) murmur(board.names[0]);
    if (beat && !beat.quiet && now.beat !== heard.beat) note(BEAT_HZ, 0.3);
  }
  heard = now;
}

function showNotes({ board, deviceSpeaks, simulated, notes, phrases, state, targets }) {
  const mayCall = board && [...AWAKE, "dozing", "suspended"].includes(state);
  const voice = deviceSpeaks || !board ? "" : canSpeak() ? "This screen will speak in the device's place."
    : `Messages may not be spoken aloud.${ownVoice() ? " Touch this screen once, and it will speak." : ""}`;
  write(find("#notes"), [
    simulated && "(The wearer is simulated.)",
    mayCall && (targets.length ? phrases.help_by_look : phrases.help_by_beats),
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
