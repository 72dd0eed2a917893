// Set-up: the tests that a person has to confirm, pairing a tablet, and the history.
import { fill, find, make, write } from "./dom.js";
import { act, every, get } from "./link.js";

// For each kind of test: its title, what it does, its button and its question.
const TESTS = {
  loudspeaker: () => ["The loudspeaker", "The device says a sentence.", "Play a test sound", "Did you hear it?"],
  alarm: () => ["The alarm", "The alarm sounds on every page, voice and bell, and sends its messages. It stops after a minute, or when you press Silence.", "Ring the alarm", "Did every bell and message reach you?"],
  command: (name) => [`“${name}”`, "This command's server cannot tell the device whether anything happened. The test really sends the command.", `Send “${name}” now`, "Did it work?"],
};
const CODES = {
  trust: ["First, on each new tablet", "This page explains how to trust the device's certificate."],
  carer: ["The carer's tablet", "This tablet can do everything, and read all that the wearer has said."],
  wearer: ["The wearer's screen", "This tablet can only show the wearer's screen, agree to flicker, and STOP."],
};
const refresh = every(3000, () => get("set-up"), show);
const change = async (name, given) => (await act(name, given)) && refresh(true, true);
const ERASED = "The history is erased. If anybody has marked recordings to keep, those still hold what was said in them.";

let isPairing = false;

find("#loudspeaker").onchange = ({ target }) => change("loudspeaker", { name: target.value });
find("#keeps-history").onchange = ({ target }) => change("history", { keeps: target.checked });
find("#erase").onclick = () => {
  find("#erasing").hidden = false;
  find("#erasing").scrollIntoView({ block: "nearest" }); // it opens at the very end of the page
};
find("#erase-not").onclick = () => (find("#erasing").hidden = true);
find("#erase-now").onclick = async () => {
  write(find("#erased"), (await act("erase")) ? ERASED : "");
  find("#erasing").hidden = true;
};
find("#pair").onclick = () => {
  isPairing = !isPairing;
  refresh(true, true);
};

export function showSetUp(_, visible) {
  if (!visible) {
    isPairing = false; // the codes hold the keys, so they are not left on show
    find("#codes").hidden = find("#erasing").hidden = true;
    write(find("#erased"), "");
  }
  refresh(visible);
}

function show({ tests, loudspeakers, loudspeaker, keepsHistory, pairing, fingerprint }) {
  find("#tests").parentNode.hidden = !tests.length;
  fill(find("#tests"), tests, () => tests.map(row));
  find("#loudspeaker").parentNode.hidden = !loudspeakers.length || !tests.some(({ kind }) => kind === "loudspeaker");
  fill(find("#loudspeaker"), [loudspeakers, loudspeaker], () => [
    !loudspeakers.some(({ name }) => name === loudspeaker)
      && make("option", { selected: "", disabled: "" }, loudspeaker ? `${loudspeaker} (not plugged in)` : "The computer's own choice"),
    ...loudspeakers.map(({ name, title }) => Object.assign(make("option", { value: name }, title), { selected: name === loudspeaker })),
  ]);
  find("#keeps-history").checked = keepsHistory;
  [find("#pair").hidden, find("#no-pairing").hidden, find("#codes").hidden] = [!pairing, Boolean(pairing), !isPairing];
  write(find("#pair"), isPairing ? "Hide the codes" : "Show the QR codes");
  fill(find("#codes"), [pairing, isPairing], () => !isPairing ? [] : Object.entries(CODES).map(([name, [title, text]]) =>
    pairing[name] && make("li", {}, make("h3", {}, title), make("img", { src: `/pairing/${name}.svg`, alt: `The QR code of ${pairing[name]}` }),
      make("p", {}, text), name === "trust" && make("small", {}, `Its fingerprint is ${fingerprint}`))));
}

function row({ name, kind, command, awaitsAnswer, confirmed }) {
  const [title, text, doing, question] = TESTS[kind](command);
  const button = (words, onclick) => Object.assign(make("button", { type: "button" }, words), { onclick });
  const answer = (words, has_arrived) => button(words, () => change("confirm", { name, has_arrived }));
  return make("li", { class: confirmed ? "good" : "fair" },
    make("span", {}, make("strong", {}, title), make("small", {}, text)),
    make("b", { class: "grade" }, awaitsAnswer ? question : confirmed ? "✓ Confirmed" : "Not confirmed"),
    ...(awaitsAnswer ? [answer("Yes", true), answer("No", false)] : [button(doing, () => change("test", { name }))]));
}
