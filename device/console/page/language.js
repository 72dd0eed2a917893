// The board's language. The browser knows the languages' names.

import { fill, find, make } from "./dom.js";
import { act } from "./link.js";

const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
// Those with a voice of their own, which no code of two letters names.
const FURTHER = ["en-US", "es-419", "fr-BE", "fr-CH", "pt-BR", "yue", "fil"];

const form = find("#language form");
const names = new Intl.DisplayNames("en", { type: "language", languageDisplay: "standard", fallback: "none" });
let shown = null;

form.oninput = () => (find("button", form).disabled = false);
form.onsubmit = async (event) => {
  event.preventDefault();
  find("button", form).disabled = await act("language", { locale: form.locale.value || null });
};

function nameOf(tag) {
  try {
    return names.of(tag.replaceAll("_", "-")) ?? tag;
  } catch (error) {
    console.warn(error); // a configuration may state a tag that the browser does not take
    return tag;
  }
}

function options(label, tags) {
  const sorted = [...new Map(tags.map((tag) => [nameOf(tag), tag])).values()].sort((one, other) => nameOf(one).localeCompare(nameOf(other)));
  return make("optgroup", { label }, ...sorted.map((value) => make("option", { value }, nameOf(value))));
}

export function showLanguage({ language }) {
  if (!language) return;
  const { chosen, configured, locale, stated, isOtherwiseStated, translated, warnings, notes } = language;
  const otherwise = isOtherwiseStated && `This board states that it is in ${nameOf(stated)}, and the language is set to ${nameOf(locale)}. The device does not translate a board's words.`;
  fill(find("#language-notes"), language, () => [
    ...warnings.map((text) => make("p", { class: "warning" }, text)),
    ...[otherwise, ...notes].map((text) => text && make("p", {}, text)),
  ]);
  const unset = configured ? `As it was set up (${nameOf(configured)})` : chosen ? "As the board states" : `As the board states (${nameOf(stated)})`;
  if (shown === JSON.stringify([chosen, unset])) return;
  shown = JSON.stringify([chosen, unset]);
  const known = LETTERS.flatMap((first) => LETTERS.map((second) => first + second)).filter((tag) => names.of(tag));
  const others = [...Intl.getCanonicalLocales(known), ...FURTHER, chosen].filter((tag) => tag && !translated.includes(tag));
  form.locale.replaceChildren(make("option", { value: "" }, unset), options("With a starter board", translated), options("Others", others));
  form.locale.value = chosen ?? "";
  find("button", form).disabled = true;
}
