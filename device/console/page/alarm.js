// The alarm. The page also raises it by itself, once it has lost the device for as long.

import { find, write } from "./dom.js";
import { act } from "./link.js";
import { siren } from "./sound.js";

const SOUND_EVERY_MS = 1500;

let alarm = null; // as last heard; null if there is none, or a STOP excuses it
let lostMs = null;

find("#silence").onclick = () => {
  if (lostMs === null) act("silence");
  else alarm = null;
};
setInterval(() => draw() && sound(), SOUND_EVERY_MS);

export function showAlarm(state) {
  const isLost = !state || state.state === "restarting";
  if (!isLost) alarm = state.stopped ? null : state.alarm;
  lostMs = isLost ? lostMs ?? performance.now() : null;
  draw();
}

function draw() {
  const overdue = alarm?.afterSeconds && lostMs !== null && performance.now() > lostMs + 1000 * alarm.afterSeconds;
  write(find("#alarm-why"), overdue ? "The device cannot be reached." : alarm?.called ? "The wearer is calling for help." : "The wearer has no way to act.");
  find("#alarm").hidden = !(overdue || alarm?.on);
  return !find("#alarm").hidden;
}

function sound() {
  find("#alarm-mute").hidden = siren();
}
