// STOP. Its button is in a form, which works by itself if no script runs.
import { find } from "./dom.js";
import { act } from "./link.js";

// `atOnce` ends whatever this page does itself.
export function offerStop(atOnce) {
  const stop = () => {
    act("stop");
    atOnce();
  };
  find("#stop").onpointerdown = stop; // a finger that slides off must still count
  find("#stop").form.onsubmit = (event) => {
    event.preventDefault();
    stop();
  };
  addEventListener("keydown", ({ key, repeat }) => key === "Escape" && !repeat && stop());
}
