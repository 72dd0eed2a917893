// One cell in the board's editor. A new label never keeps the old one's words, picture or effects unnoticed.

import { make, write } from "./dom.js";

const ENDING = /[.!?。؟।۔！？]*$/;

const bare = (text) => text.trim().replace(ENDING, "").toLowerCase();
const field = (title, control, kind) => make("label", { class: kind }, title, control);
const small = (text) => make("small", {}, text);

function menu(name, options, chosen) {
  const select = make("select", { name }, ...[["", "Nothing"], ...options].map(([value, text]) => make("option", { value }, text)));
  select.value = chosen;
  return select;
}

// `position` is null for a new cell. The row's `edit()` returns the cell as it is to be saved.
export function cellRow(was, position, board, onRemove) {
  const shows = make("input", { name: "label", value: was.label, required: "", maxlength: 500, dir: "auto" });
  const says = make("input", { name: "says", value: was.says, maxlength: 500, dir: "auto" });
  const opens = menu("opens", board.pages.map(({ name }, at) => [at, name]), was.opens ?? "");
  const works = menu("works", board.outputs.map((name) => [name, name]), was.works);
  const saysTitle = small("");
  const picture = make("span", { class: "picture" }, was.picture && make("img", { src: was.picture, alt: "" }));
  const remove = make("button", { type: "button", "aria-label": `Remove ${was.label}` }, "Remove");

  // Only the carer knows whether "Lamp" has become "Light" or "Tea". A cell that does more than speak waits for the answer.
  const effects = [
    ...was.does.map((text) => text[0].toLowerCase() + text.slice(1)),
    was.opens !== null && `opens “${board.pages[was.opens].name}”`,
    was.works && `switches ${was.works}`,
  ].filter(Boolean);
  const echoes = bare(was.says) === bare(was.label);
  const kept = [...effects, was.says && !echoes && `says “${was.says}”`, was.picture && "has its picture"].filter(Boolean);
  const [other, same] = [0, 1].map(() => make("input", { type: "radio", name: `meaning-${position}`, required: "" }));
  other.checked = !effects.length;
  const question = kept.length > 0 && make("fieldset", { class: "renamed" },
    make("legend", {}, `This cell was “${was.label}”. What does it mean now?`),
    make("label", { class: "switch" }, other, "Something new, so it keeps nothing of the old cell"),
    make("label", { class: "switch" }, same, `The same, so it still ${kept.join(" and ")}`));

  const item = make("li", {}, picture,
    field(small("Shows"), shows, "label"),
    field(saysTitle, says, "says"),
    board.pages.length > 1 && field(small("Opens"), opens, "menu"),
    board.outputs.length > 0 && field(small("Switches"), works, "menu"),
    remove, question);

  // A change of capitals, spaces or the final stop is no new label.
  const isRenamed = () => bare(shows.value) !== bare(was.label) || (!bare(was.label) && shows.value.trim() !== was.label);
  const meansTheSame = () => position !== null && (!isRenamed() || same.checked);
  const byHand = new Set();

  // Bring all that the carer has not set by hand into line with the label.
  function follow() {
    const isNew = position === null || (isRenamed() && other.checked);
    const set = (control, value) => byHand.has(control) || (control.value = value);
    const label = shows.value.trim();
    const stop = was.isSentence ? was.says.match(ENDING)[0] : ""; // the dot of "Dr." is not handed on
    const spoken = label && (label.match(ENDING)[0] ? label : label + stop);
    set(opens, isNew ? "" : was.opens ?? "");
    set(works, isNew ? "" : was.works);
    if (isNew) set(says, opens.value || works.value ? "" : spoken);
    else set(says, was.says && echoes && label !== was.label ? spoken : was.says);
    write(saysTitle, was.does.length && !isNew ? `${was.does.join(". ")}, and says` : "Says");
    picture.classList.toggle("gone", isNew);
    if (question) question.hidden = question.disabled = !isRenamed();
  }

  item.oninput = ({ target }) => { byHand.add(target); follow(); };
  remove.onclick = () => { item.remove(); onRemove(); };
  follow();
  return Object.assign(item, {
    edit: () => ({
      cell: position,
      label: shows.value,
      says: says.value,
      works: works.value,
      opens: opens.value ? Number(opens.value) : null,
      means_the_same: meansTheSame(),
    }),
  });
}
