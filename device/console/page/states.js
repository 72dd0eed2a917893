// The device's states, as both pages name them.
import { whyLost } from "./link.js";

// Each one's name for people, its colour, and its notes.
const STATES = {
  uncalibrated: ["Not calibrated", "calm"],
  restarting: ["Restarting", "calm"],
  starting: ["Starting", "fair"],
  disarmed: ["Disarmed", "", "down"],
  stopped: ["Stopped", "bad", "down"],
  practice: ["Practice", "calm", "offer"],
  dozing: ["Dozing", "calm", "doze"],
  armed: ["Armed", "good", "up"],
  degraded: ["Armed, with a problem", "fair", "trouble"],
  suspended: ["Suspended", "bad", "trouble"],
  asleep: ["Asleep", "calm", "down"],
  helpless: ["Cannot act", "bad", "trouble"],
  lost: ["No connection", "bad", "trouble"],
  unpaired: ["Not paired", "bad", "trouble"],
  crowded: ["No connection", "bad", "trouble"],
};
const LOSSES = {
  lost: "This page is out of date, and the device may still be working.",
  unpaired: "The device's key has changed, so pair this tablet again. The device may still be working.",
  crowded: "The device answers, but refuses this page. Close any other pages that are open.",
};

export function describe(state) {
  const stopped = state?.stopped && state.state === "disarmed";
  const helpless = ["degraded", "dozing", "asleep"].includes(state?.state) && !state.inControl;
  const key = !state ? whyLost() : stopped ? "stopped" : helpless ? "helpless" : state.state;
  const [name, tone, notes] = STATES[key];
  return { key, name, tone, notes, reason: state?.reason ?? LOSSES[key] };
}
