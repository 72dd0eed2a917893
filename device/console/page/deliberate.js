// The deliberate act: its beat, and its evidence. Both stay faint and silent until evidence rises.

import { find, write } from "./dom.js";
import { note } from "./sound.js";

const LOW_HZ = 440; // the pitch climbs an octave from here as the evidence grows
const RELAX_HZ = 262;
const [TICK, FULL] = [0.04, 0.3];
const LOOK_STEPS = 4;

const ticking = find("#ticking input");
let heard = { at: null, attempt: false, step: 0 };

// A wearer who cannot see the page depends on this, so it outlasts a reload.
ticking.checked = localStorage.getItem("ticking") === "true";
ticking.onchange = () => localStorage.setItem("ticking", ticking.checked);

export function showDeliberate({ deliberate, state, hasBoard }) {
  find("#deliberate").hidden = !deliberate;
  if (!deliberate) return;
  const { byBeats, beat, evidence, rising, awakeSeconds } = deliberate;
  // On an open board, an attempt on every beat would choose whatever is offered.
  const choosing = hasBoard && awakeSeconds !== null;
  find("#beat").hidden = find("#ticking").hidden = !byBeats || choosing;
  find("#deliberate .sum").hidden = choosing;
  write(find("#beat"), !beat ? "No beat" : beat.attempt ? "Attempt" : "Relax");
  find("#beat").classList.toggle("now", Boolean(beat?.attempt));
  find("#beat").classList.toggle("lively", Boolean(beat) && (rising || !beat.quiet));
  find("#deliberate meter").value = (evidence ?? 0).toFixed(2);
  find("#deliberate .gauge").style.setProperty("--share", `${100 * (evidence ?? 0)}%`);
  const how = byBeats ? "attempt on each beat until the bar is full" : "keep looking at a target until the bar is full";
  const awake = awakeSeconds === null ? "" : `Awake for ${Math.floor(awakeSeconds / 60)}:${String(awakeSeconds % 60).padStart(2, "0")} more. `;
  write(find("#deliberate-note"), awake + (
    choosing ? "The wearer is choosing from the board, on their own screen."
    : evidence === null ? (beat ? "A movement hid the last beat." : awake ? "" : "The device is not listening for a deliberate act now.")
    : state === "dozing" || state === "asleep" ? `To wake the device, ${how}.`
    : `For a deliberate act, ${how}.`));
}

export function soundBeat(deliberate) {
  const { beat, evidence, rising, byBeats } = deliberate ?? {};
  const step = rising && !byBeats ? Math.ceil(LOOK_STEPS * evidence) : 0;
  if (step > heard.step) note(LOW_HZ * 2 ** evidence, FULL);
  if (beat?.attempt && beat.at !== heard.at && (!beat.quiet || ticking.checked)) {
    note(LOW_HZ * 2 ** beat.evidence, beat.quiet ? TICK : FULL);
  }
  if (beat && !beat.attempt && heard.attempt && !beat.quiet) note(RELAX_HZ, FULL / 2);
  heard = { at: beat?.at, attempt: Boolean(beat?.attempt), step };
}
