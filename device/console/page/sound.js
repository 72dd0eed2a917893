// What the wearer hears: a few notes, and words where the browser has a voice of its own.

import { find, write } from "./dom.js";

const NOTES_HZ = {
  cue: [880], rest: [440], activation: [660, 990], offer: [740],
  up: [523, 659, 784], down: [523, 392, 262], doze: [392, 330], trouble: [330, 330],
};
const SIREN_HZ = [988, 740, 988, 740, 988, 740];
const NOTE_S = 0.12;

let audio = null;

const isMuted = () => !audio || find("#sound")?.checked === false;

// A browser makes no sound until somebody has touched the page.
for (const event of ["click", "keydown"]) {
  addEventListener(event, () => (audio ??= new AudioContext()).resume(), { capture: true });
}

export function tell(notes, words, announce = true) {
  if (announce) write(find("#announcer"), words);
  if (isMuted()) return;
  NOTES_HZ[notes].forEach((hz, number) => play(hz, audio.currentTime + 1.2 * number * NOTE_S));
  hush();
  speak(words);
}

// Other voices would send the words to somebody's server.
export const ownVoice = () => window.speechSynthesis?.getVoices().find((v) => v.localService && v.lang.startsWith("en"));

export const canSpeak = () => Boolean(audio && ownVoice());

export const hush = () => window.speechSynthesis?.cancel();

export function speak(words, volume = 1) {
  if (canSpeak()) speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { voice: ownVoice(), volume }));
}

// One note with no words, for the beat.
export function note(frequency, loudness) {
  if (!isMuted()) play(frequency, audio.currentTime, loudness);
}

// The Sound switch does not mute this. Returns whether the browser lets it be heard.
export function siren() {
  (audio ??= new AudioContext()).resume();
  if (audio.state !== "running") return false;
  SIREN_HZ.forEach((hz, number) => play(hz, audio.currentTime + 1.2 * number * NOTE_S, 0.9));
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
