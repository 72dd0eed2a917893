// The wearer's messages that no voice is known to have said. They stay on show until this page or
// another has spoken them, or somebody has read them.
import { fill, find, make } from "./dom.js";
import { send } from "./link.js";
import { canSpeak, say } from "./sound.js";

const FRESH_S = 60; // an older message is only shown, as speaking it now would mislead
const known = new Map(); // by each one's time: when it first showed here, and whether it was tried

// It waits `afterSeconds`, so that a page nearer to the wearer can speak first.
export function showUnheard({ unheard, state }, afterSeconds) {
  find("#unheard").hidden = !unheard.length;
  fill(find("#unheard ul"), unheard.map(({ at }) => at), () => unheard.map(({ text }) => make("li", { dir: "auto" }, text)));
  find("#unheard button").onclick = () => unheard.forEach(({ at }) => send(`spoken ${at}`));
  for (const at of known.keys()) if (!unheard.some((each) => each.at === at)) known.delete(at);
  for (const { at, text, locale, seconds } of unheard) {
    if (!known.has(at)) known.set(at, { since: seconds, isTried: false });
    const own = known.get(at);
    own.isTried ||= state === "disarmed" || seconds > FRESH_S;
    if (own.isTried || !canSpeak(locale) || seconds < own.since + afterSeconds) continue;
    own.isTried = true;
    say(text, locale).then((isSaid) => isSaid && send(`spoken ${at}`));
  }
}
