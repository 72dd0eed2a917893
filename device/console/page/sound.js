// What the wearer hears: a few notes, and words where the browser has a voice of its own.

import { find, write } from "./dom.js";

const NOTES_HZ = {
  cue: [880], rest: [440], activation: [660, 990], offer: [740],
  up: [523, 659, 784], down: [523, 392, 262], doze: [392, 330], trouble: [330, 330],
};
const SIREN_HZ = [988, 740, 988, 740, 988, 740];
const NOTE_S = 0.12;

const START_MS = 5000; // a voice that has not begun by then never will
let audio = null;
let isTouched = false;
let isFailing = false;
let messages = 0; // of the wearer's, that are being spoken

const isMuted = () => !audio || find("#sound")?.checked === false;

// iOS mutes Web Audio while the tablet is set to silent, unless it is told not to. Before 16.4 it
// cannot be told, so there the siren is a sound file, which is never muted.
if (navigator.audioSession) navigator.audioSession.type = "playback";
const recorded = !navigator.audioSession && navigator.vendor.startsWith("Apple") ? new Audio("/page/siren.wav") : null;

// A browser makes no sound until somebody has touched the page, and iOS speaks only after a first
// call from within a touch.
for (const event of ["click", "touchend", "keydown"]) {
  addEventListener(event, () => {
    if (!isTouched) recorded?.load(); // after this, it may play without a touch
    if (!isTouched || isFailing) window.speechSynthesis?.speak(new SpeechSynthesisUtterance(""));
    // The end of a scroll does not count as a touch, and the audio does not start for one.
    (audio ??= new AudioContext()).resume().then(() => ([isTouched, isFailing] = [true, false]));
  }, { capture: true });
}

export function tell(notes, words, announce = true) {
  if (announce) write(find("#announcer"), words);
  if (isMuted()) return;
  NOTES_HZ[notes].forEach((hz, number) => play(hz, audio.currentTime + 1.2 * number * NOTE_S));
  murmur(words, 1);
}

// Other voices would send the words to somebody's server.
export const ownVoice = () => window.speechSynthesis?.getVoices().find((v) => v.localService && v.lang.startsWith("en"));
export const canSpeak = () => Boolean(isTouched && !isFailing && ownVoice());
export const canSound = () => audio?.state === "running";
export const hush = () => window.speechSynthesis?.cancel();

// It takes the place of the last murmur, and gives way to a message.
export function murmur(words, volume) {
  if (messages || !canSpeak()) return;
  hush();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { voice: ownVoice(), volume }));
}

// Resolves to whether the browser has said the whole message.
export async function say(words) {
  const isFirst = messages++ === 0;
  if (isFirst) hush();
  const utterance = Object.assign(new SpeechSynthesisUtterance(words), { voice: ownVoice() });
  const outcome = await new Promise((resolve) => {
    let timer = setTimeout(resolve, (isFirst ? 1 : 6) * START_MS, "silent");
    utterance.onstart = () => {
      clearTimeout(timer);
      timer = setTimeout(resolve, START_MS + 300 * words.length, "stuck");
    };
    utterance.onend = () => resolve("said");
    utterance.onerror = ({ error }) => resolve(error);
    speechSynthesis.speak(utterance);
  });
  messages--;
  isFailing = !["said", "canceled", "interrupted"].includes(outcome);
  return outcome === "said";
}

// One note with no words, for the beat.
export function note(frequency, loudness) {
  if (!isMuted()) play(frequency, audio.currentTime, loudness);
}

// The Sound switch does not mute this. Returns whether the browser lets it be heard.
export function siren() {
  (audio ??= new AudioContext()).resume();
  if (audio.state !== "running") return false;
  if (recorded) recorded.play().catch((error) => console.warn(error));
  else SIREN_HZ.forEach((hz, number) => play(hz, audio.currentTime + 1.2 * number * NOTE_S, 0.9));
  return true;
}

function play(frequency, start, loudness = 0.3) {
  const [tone, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
  volume.gain.setValueAtTime(0, start);
  volume.gain.linearRampToValueAtTime(loudness, start + 0.01);
  volume.gain.linearRampToValueAtTime(0, start + NOTE_S);
  tone.connect(volume).connect(audio.destination);
  tone.start(start);
  tone.stop(start + NOTE_S);
}
