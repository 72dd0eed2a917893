// The wake time and the beat, and the list of models.

import { count, fill, find, make } from "./dom.js";
import { act, every, get } from "./link.js";

const KINDS = { switch: "One movement", motor: "Several movements", ssvep: "Flicker" };

const form = find("#pace");
const refresh = every(30000, () => get("models"), showModels);
let shown = null;
let last = null;

form.oninput = () => (find("button", form).disabled = false);
form.onsubmit = async (event) => {
  event.preventDefault();
  const { quickestSeconds, awakeSeconds } = JSON.parse(shown);
  const beat = form.beat.valueAsNumber;
  find("button", form).disabled = await act("pace", {
    awake_s: awakeSeconds && form.awake.valueAsNumber,
    beat_s: beat > quickestSeconds && quickestSeconds ? beat : 0,
    speaks_offers: form.offers.checked,
  });
};

export function showSettings({ pace, hasBoard, model, calibration }, listing) {
  const models = JSON.stringify([model?.ways, calibration?.work]);
  refresh(listing, models !== last);
  last = listing ? models : null;
  form.hidden = !pace;
  if (!pace || shown === JSON.stringify(pace)) return;
  shown = JSON.stringify(pace);
  for (const [field, value] of [[form.awake, pace.awakeSeconds], [form.beat, pace.beatSeconds]]) {
    field.parentNode.hidden = field.disabled = !value;
    field.value = value ?? "";
  }
  form.beat.min = pace.quickestSeconds;
  form.offers.checked = pace.speaksOffers;
  form.offers.parentNode.hidden = !hasBoard;
  find("button", form).disabled = true;
}

function showModels(models) {
  find("#models").hidden = !models.length;
  fill(find("#models ul"), models, () => models.map(({ name, made, inUse, learnt, paradigm, tasks, trials, usable, conclusion }) => {
    const when = new Date(1000 * made).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const button = make("button", { type: "button", "aria-label": `Restore the model of ${when}` }, "Restore");
    button.onclick = async () => (await act("restore-model", { name })) && (location.hash = "#use");
    return make("li", { class: usable ? "good" : "bad" },
      make("span", {}, make("strong", {}, when), make("small", {}, `${tasks.join(" / ") || KINDS[paradigm]}, ${count(trials, "trial")}${learnt ? ", learnt in use" : ""}. ${conclusion}`)),
      inUse ? make("b", {}, "In use") : button);
  }));
}
