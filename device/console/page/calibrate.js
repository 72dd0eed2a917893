// Step 2: choosing a calibration, giving its cues, and its verdict.

import { count, fill, find, make, minutes, verdict, write } from "./dom.js";
import { Targets } from "./flicker.js";
import { act } from "./link.js";
import { tell } from "./sound.js";
import { chosenTasks, showTasks } from "./tasks.js";

const form = find("#request");
const targets = new Targets(find("#targets-calibrate"), find("#consent-calibrate"));
let state = null;
let isChosen = false; // by the carer, so the form no longer follows the model in use
let told = null;
let isWarningAbove = false; // with the last calibration, and not with the form for a new one

form.onsubmit = (event) => {
  event.preventDefault();
  isWarningAbove = false;
  showCalibrate(state, true);
  if (flickers(form.paradigm.value) && !targets.isAgreed(state)) return;
  act("calibrate", {
    paradigm: form.paradigm.value,
    preset: form.preset.value,
    trials: form.trials.valueAsNumber,
    idle_s: form.idle.valueAsNumber,
    feedback: form.feedback.checked,
    tasks: chosenTasks(),
  });
};
form.onchange = ({ target }) => {
  isChosen = true;
  if (target.name === "paradigm" || target.name === "preset") choose();
};
find("#more").onclick = () => {
  const { paradigm } = state.calibration;
  if (mayStart(paradigm)) act("calibrate-more", { paradigm, feedback: form.feedback.checked });
};
find("#top-up").onclick = () => mayStart(state.topUp) && topUp();
find("#pause").onclick = () => {
  if (state.session.phase !== "paused") act("pause");
  else if (!state.session.targets.length || targets.isAgreed(state)) act("resume");
};

export const topUp = () => act("calibrate", { paradigm: state.topUp, preset: "top-up", feedback: form.feedback.checked });

const flickers = (paradigm) => state.choices[paradigm]?.flickers;

// If flicker has yet to be agreed to, its warning appears beside the button that was pressed.
function mayStart(paradigm) {
  isWarningAbove = true;
  showCalibrate(state, true);
  return !flickers(paradigm) || targets.isAgreed(state);
}

// Put in what the chosen preset says.
function choose(name = form.preset.value) {
  const presets = state.choices[form.paradigm.value]?.presets ?? {};
  fill(form.preset, presets, () => Object.entries(presets).map(([value, p]) => make("option", { value }, p.title)));
  form.preset.value = name in presets ? name : "short";
  form.trials.value = Math.max(5, presets[form.preset.value]?.trials ?? 0);
  form.idle.value = presets[form.preset.value]?.idleSeconds ?? 0;
}

export function showCalibrate(now, visible) {
  const [first, wasInSession] = [state === null, Boolean(state?.session)];
  state = now;
  if (first) begin();
  const likeliest = state.request?.paradigm ?? state.likeliest;
  if (!isChosen && form.paradigm.value !== likeliest && !state.choices[likeliest].obstacle) {
    form.paradigm.value = likeliest;
    choose();
  }
  const session = state.session;
  find("#session").hidden = !session;
  find("#earlier-models").hidden = find("#calibrate-title").hidden = Boolean(session);
  form.hidden = Boolean(session) || state.calibration?.work === "training";
  // The warning goes wherever the flicker can be started from.
  const warningAfter = session ? find("#targets-calibrate") : isWarningAbove ? find("#verdict") : find("#briefing").parentNode;
  if (warningAfter.nextElementSibling !== targets.warning) warningAfter.after(targets.warning);
  const concerns = isWarningAbove ? [state.topUp, state.calibration?.paradigm] : [form.paradigm.value];
  const isShown = (targets.consent.checked || state.wearerFlickers) && session?.phase !== "paused";
  targets.warning.hidden = session ? !session.targets.length || isShown : !concerns.some(flickers);
  write(find("p", targets.warning), state.flickerWarning);
  targets.show(visible && session && !state.wearerFlickers ? session.targets : [], session?.command, session?.phase !== "paused");
  showResult(session ? null : state.calibration);
  if (session) showSession(session, visible);
  else showRequest(visible);
  if (visible && wasInSession !== Boolean(session)) {
    find(session ? "#pause" : "#result-title").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

function begin() {
  for (const radio of form.paradigm) {
    radio.disabled = Boolean(state.choices[radio.value].obstacle);
    write(find("small", radio.parentNode), state.choices[radio.value].obstacle ?? "");
  }
  form.paradigm.value = state.request?.paradigm ?? [...form.paradigm].find((radio) => !radio.disabled)?.value;
  choose(state.request?.preset);
  form.trials.value = state.request?.trials ?? form.trials.value;
  form.idle.value = state.request?.idle_s ?? form.idle.value;
  form.feedback.checked = state.request?.feedback ?? true;
}

function showRequest(visible) {
  const choice = state.choices[form.paradigm.value];
  if (choice?.presets && !(form.preset.value in choice.presets)) choose();
  const preset = choice?.presets?.[form.preset.value];
  showTasks(choice, state.request?.tasks ?? state.tasksSoFar, visible);
  write(find("#duration"), minutes(preset?.roundSeconds * form.trials.value + Number(form.idle.value) || 0));
  told = null;
}

function showSession({ phase, command, headline, sentence, bar, trials, total, secondsLeft, canDrop }, visible) {
  find("#cue").classList.toggle("attempt", Boolean(command));
  write(find("#cue .headline"), headline);
  write(find("#cue .sentence"), sentence);
  find("#feedback").hidden = state.session.targets.length > 0;
  find("#feedback").classList.toggle("off", bar === null);
  find("#feedback i").style.transform = `scaleX(${((bar ?? 0) + 1) / 2})`;
  Object.assign(find("#progress"), { max: total, value: trials });
  write(find("#progress-text"), `${trials} of ${count(total, "trial")} done. About ${minutes(secondsLeft)} to go.`);
  write(find("#pause"), phase === "paused" ? "Go on" : "Pause");
  find('[data-act="drop"]').disabled = !canDrop;
  if (visible && headline !== told && phase !== "ready") tell(command || phase === "ignore" ? "cue" : "rest", headline);
  told = headline;
}

function showResult(calibration) {
  find("#result").hidden = !calibration;
  if (!calibration) return;
  const { started, trials, work, progress, trouble, damage, trained, installed, hasReport } = calibration;
  const when = started && new Date(started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  write(find("#result-title"), work === "training" ? "Training" : `The calibration of ${when ?? "before"}`);
  write(find("#result-text"), trouble || (
    work === "training" ? "Learning from the trials. This can take a few minutes."
    : installed ? "This model is now in use."
    : `${count(trials, "trial")} kept.${work ? " The report is being made." : ""}`));
  find("#result-text").className = trouble ? "warning" : "";
  find("#damage").hidden = !damage;
  write(find("#damage"), damage ?? "");
  find("#training").hidden = work !== "training";
  if (progress) find("#training").value = progress;
  else find("#training").removeAttribute("value");
  verdict(find("#verdict"), trained);
  const install = find('[data-act="install"]');
  const wasFocused = document.activeElement === install;
  install.hidden = !trained || installed;
  install.className = trained?.usable ? "primary" : "";
  find("#go-use").hidden = !installed;
  if (wasFocused && installed) find("#go-use").focus();
  find('[data-act="train"]').hidden = Boolean(trained || work) || !trials;
  find("#more").hidden = work === "training" || !started;
  find("#top-up").hidden = find("#more").hidden || !state.topUp;
  find("#report").hidden = !hasReport;
}
