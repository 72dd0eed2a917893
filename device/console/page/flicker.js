// Flickering checkerboards. Each frame samples a sinusoid at its own time, so that any frequency
// suits any refresh rate, and a dropped frame does not shift the phase.

import { fill, find, make, write } from "./dom.js";
import { act, complain } from "./link.js";

const GAMMA = 2.2;
const FRAMES_JUDGED = 600;

const all = [];

export const luminance = (hz, seconds) => (1 + Math.sin(2 * Math.PI * hz * seconds)) / 2;

// The refresh rate and the share of frames dropped, from the times between frames.
// Browsers round those times, so the period is the mean of all that are one frame long.
export function judge(gapsMs) {
  const roughMs = [...gapsMs].sort((a, b) => a - b)[Math.floor(gapsMs.length / 4)];
  const singles = gapsMs.filter((ms) => Math.round(ms / roughMs) === 1);
  const periodMs = singles.reduce((sum, ms) => sum + ms, 0) / singles.length;
  const dropped = gapsMs.reduce((sum, ms) => sum + Math.max(0, Math.round(ms / periodMs) - 1), 0);
  return { refreshHz: 1000 / periodMs, dropped, frames: gapsMs.length + dropped };
}

// A target needs more than two frames to a cycle, by more than the rate can be measured.
export const canShow = (hz, refreshHz) => 2 * hz < 0.99 * refreshHz;

// After this, nothing flickers on this page until somebody has agreed again.
export function stopOwnFlicker() {
  for (const each of all) each.withdraw();
}

// On every page, the wearer's screen included.
export function stopAllFlicker() {
  stopOwnFlicker();
  act("flicker", { agreed: false });
}

// "flicker" or "slow" while any targets flicker, and otherwise nothing.
export const flickerShown = () => all.find((each) => each.showing)?.showing;

// It flickers patches, each with its `hz` and its element's `style`.
export class Flicker {
  showing = null; // "flicker", or "slow" if the screen cannot keep up
  #patches = [];
  #frame = null;
  #gapsMs = [];

  constructor(onJudged = () => {}) {
    this.onJudged = onJudged;
  }

  run(patches) {
    const flickering = patches.map(({ style }) => style);
    for (const { style } of this.#patches) if (!flickering.includes(style)) style.opacity = "";
    this.#patches = patches;
    if (patches.length > 0 === (this.#frame !== null)) return;
    cancelAnimationFrame(this.#frame);
    [this.#frame, this.#gapsMs, this.showing] = [null, [], patches.length ? "flicker" : null];
    let [lastMs, count] = [null, 0];
    const draw = (nowMs) => {
      for (const { hz, style } of this.#patches) style.opacity = luminance(hz, nowMs / 1000) ** (1 / GAMMA);
      if (lastMs !== null) this.#gapsMs.push(nowMs - lastMs);
      if (++count % 60 === 0) this.#judge();
      lastMs = nowMs;
      this.#frame = requestAnimationFrame(draw);
    };
    if (patches.length) this.#frame = requestAnimationFrame(draw);
  }

  #judge() {
    this.#gapsMs = this.#gapsMs.slice(-FRAMES_JUDGED);
    const found = judge(this.#gapsMs);
    this.showing = this.#patches.some(({ hz }) => !canShow(hz, found.refreshHz)) ? "slow" : "flicker";
    this.onJudged(found);
  }
}

// A row of named targets on the carer's page, behind a warning that has to be ticked.
export class Targets {
  #flicker = new Flicker((found) => this.#describe(found));
  #shown = false;

  get showing() {
    return this.#flicker.showing;
  }

  constructor(element, warning) {
    Object.assign(this, { element, warning, consent: find("input", warning) });
    const stop = make("button", { type: "button" }, "Stop the flicker");
    stop.onclick = stopAllFlicker;
    element.append(make("ul"), stop, make("p"));
    this.consent.onchange = () => {
      if (!this.consent.checked) return stopAllFlicker();
      for (const each of all) each.consent.checked = true;
      act("flicker", { agreed: true });
    };
    all.push(this);
  }

  // Whether some screen may flicker. If none may, it points the carer to the warning.
  isAgreed({ flickerAgreed, wearerShows }) {
    if (this.consent.checked || (flickerAgreed && wearerShows)) return true;
    complain("Read the warning about flicker, and tick its box first.");
    this.consent.focus();
    return false;
  }

  withdraw() {
    this.consent.checked = false;
    this.#flicker.run([]);
    this.element.hidden = true;
  }

  // `targets` holds each one's name and rate, and is empty to hide them.
  show(targets, asked, flickering = true) {
    const list = find("ul", this.element);
    fill(list, targets, () => targets.map(([name, hz]) =>
      make("li", {}, make("i"), name, name.toLowerCase().endsWith("hz") ? "" : ` · ${hz} Hz`)));
    const patches = targets.map(([name, hz], at) => {
      list.children[at].classList.toggle("asked", name === asked);
      return { hz, style: list.children[at].firstChild.style };
    });
    this.element.hidden = !(this.consent.checked && targets.length);
    // The wearer cannot scroll.
    const shown = !this.element.hidden && (asked ?? true);
    if (shown && shown !== this.#shown) list.scrollIntoView({ block: "nearest" });
    this.#shown = shown;
    this.#flicker.run(flickering && !this.element.hidden ? patches : []);
  }

  #describe({ refreshHz, dropped, frames }) {
    let text = `The screen runs at ${refreshHz.toFixed(0)} Hz. ${dropped} of the last ${frames} frames were dropped.`;
    if (this.showing === "slow") {
      text += " It is too slow for these targets. Switch its power saving off, or use another screen.";
    } else if (dropped > 0.02 * frames) {
      text += " Dropped frames blur the targets, so close other programs.";
    }
    write(find("p", this.element), text);
  }
}
