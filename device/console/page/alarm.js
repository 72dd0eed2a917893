// The alarm. The page also raises it by itself, once it has lost the device for as long.
import { find, write } from "./dom.js";
import { act } from "./link.js";
import { siren } from "./sound.js";

const SOUND_EVERY_MS = 1500;
let alarm = null; // as last heard
let dueMs = null; // of this page's own alarm, while it has lost the device
let maySilence = true;

find("#silence").onclick = () => {
  if (maySilence) act("silence");
  if (dueMs === null) return;
  [alarm.why, dueMs] = [null, alarm.afterSeconds ? performance.now() + 1000 * alarm.silenceSeconds : Infinity];
  draw();
};
setInterval(() => draw() && sound(), SOUND_EVERY_MS);

export function showAlarm(state) {
  if (state && state.state !== "restarting") [alarm, dueMs, maySilence] = [state.alarm, null, state.isCarers ?? true];
  else dueMs ??= performance.now() + 1000 * (alarm?.afterSeconds ?? Infinity);
  draw();
}

function draw() {
  const why = dueMs !== null && performance.now() > dueMs ? "The device cannot be reached." : alarm?.why;
  write(find("#alarm-why"), why ?? "");
  find("#alarm").hidden = !why;
  find("#silence").hidden = !maySilence && dueMs === null;
  return Boolean(why);
}

function sound() {
  find("#alarm-mute").hidden = siren();
}
