// What the wearer hears: a few notes, and words where the browser has a voice of its own.

import { find, write } from "./dom.js";
import { send } from "./link.js";

const NOTES_HZ = {
  cue: [880], rest: [440], activation: [660, 990], offer: [740],
  up: [523, 659, 784], down: [523, 392, 262], doze: [392, 330], trouble: [330, 330],
};
const SIREN_HZ = [988, 740, 988, 740, 988, 740];
const NOTE_S = 0.12;

const START_MS = 5000; // a voice that has not begun by then never will
const REPORT_MS = 1000;
const SAME_VOICE = { no: "nb", nn: "nb", "zh-HK": "yue", "zh-MO": "yue" };
let audio = null;
let isTouched = false;
let isFailing = false;
let messages = 0; // of the wearer's, that are being spoken
let queue = Promise.resolve(); // of those messages
let hushes = 0; // each one also drops the messages that are waiting
let offer = null; // that has yet to be said to its end
let boardsLocale = "en";
let isReported = false; // the device has been told that this page is speaking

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
  if (messages || !canSpeak("en")) return;
  hush();
  utter(words, "en");
}

// The language of a tag, and its country or else the likeliest one. Android writes "de_DE".
function parts(tag) {
  const [language, ...rest] = tag.split(/[-_]/);
  if (!/^[a-z]{2,3}$/i.test(language)) return {};
  const region = rest.find((part) => /^([a-z]{2}|\d{3})$/i.test(part));
  const whole = new Intl.Locale(language, { region }).maximize();
  return { language: SAME_VOICE[`${whole.language}-${whole.region}`] ?? SAME_VOICE[whole.language] ?? whole.language, region: whole.region };
}

// A voice that is not local would send the words to somebody's server.
export function ownVoice(locale = boardsLocale) {
  const wanted = parts(locale);
  const fitting = (window.speechSynthesis?.getVoices() ?? []).filter((voice) => voice.localService && parts(voice.lang).language === wanted.language);
  const [own, usual] = [wanted.region, parts(wanted.language).region].map((region) => fitting.filter((voice) => parts(voice.lang).region === region));
  const best = [own, usual, fitting].find((voices) => voices.length) ?? [];
  return best.find((voice) => voice.default) ?? best[0];
}

export const speakIn = (locale) => (boardsLocale = locale);
export const canSpeak = (locale) => Boolean(isTouched && !isFailing && ownVoice(locale));
export const canSound = () => audio?.state === "running";

export function hush() {
  [offer, hushes] = [null, hushes + 1];
  window.speechSynthesis?.cancel();
  report();
}

// An offer takes the place of the last one. It gives way to a message, and begins again after it.
export async function murmur(words) {
  if (!canSpeak()) return;
  const own = (offer = { words });
  report();
  if (messages) return;
  speechSynthesis.cancel();
  noteOutcome(await utter(words, boardsLocale, 0.5));
  if (offer === own && !messages) offer = null;
  report();
}

// Resolves to whether the browser has said the whole message.
export async function say(words, locale) {
  const own = hushes;
  if (messages++ === 0) speechSynthesis.cancel();
  report();
  const outcome = await (queue = queue.then(() => (own === hushes ? utter(words, locale) : "canceled")));
  noteOutcome(outcome);
  if (--messages === 0 && offer) {
    const { words: again } = offer;
    offer = null;
    murmur(again);
  }
  setTimeout(report); // after the caller has told the device that the message was said
  return outcome === "said";
}

function noteOutcome(outcome) {
  isFailing = !["said", "canceled", "interrupted"].includes(outcome);
}

// Resolves to "said", or to why not. The limit is that of the device's own voice: it is stuck only
// once no voice could still be speaking.
function utter(words, locale, volume = 1) {
  const voice = ownVoice(locale);
  if (!voice) return Promise.resolve("voice-unavailable");
  const plain = words.match(/[a-z ]/gi)?.length ?? 0;
  const utterance = Object.assign(new SpeechSynthesisUtterance(words), { voice, lang: voice.lang.replaceAll("_", "-"), volume });
  return new Promise((resolve) => {
    let timer = setTimeout(resolve, START_MS, "silent");
    utterance.onstart = () => {
      clearTimeout(timer);
      timer = setTimeout(resolve, 10000 + 600 * plain + 3000 * (words.length - plain), "stuck");
    };
    utterance.onend = () => resolve("said");
    utterance.onerror = ({ error }) => resolve(error);
    speechSynthesis.speak(utterance);
  });
}

// The board gives no beat while this page speaks. The device forgets that unless it is repeated.
function report() {
  const isSpeaking = Boolean(messages || offer);
  if (isSpeaking || isReported) send(isSpeaking ? "speaking" : "quiet");
  isReported = isSpeaking;
}
setInterval(report, REPORT_MS);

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
