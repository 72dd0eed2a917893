// A slider over a model's settings, each with what to expect of it.

import { find, write } from "./dom.js";
import { act } from "./link.js";

export class Sensitivity {
  // `key` is the name of the budget that it sets.
  constructor(form, key) {
    Object.assign(this, { form, slider: find("input", form), settings: [], budget: null });
    this.slider.oninput = () => this.describe();
    form.onsubmit = (event) => {
      event.preventDefault();
      act("tune", { [key]: this.settings[this.slider.value].budget });
    };
  }

  show(settings, budget) {
    this.form.hidden = !settings.length;
    if (JSON.stringify([settings, budget]) === JSON.stringify([this.settings, this.budget])) return;
    Object.assign(this, { settings, budget });
    this.slider.max = settings.length - 1;
    this.slider.value = settings.findIndex((setting) => setting.budget === budget);
    this.describe();
  }

  describe() {
    const setting = this.settings[this.slider.value];
    if (!setting) return;
    write(find(`#${this.slider.getAttribute("aria-describedby")}`), setting.words);
    this.slider.setAttribute("aria-valuetext", `${Number(this.slider.value) + 1} of ${this.settings.length}`);
    find("button", this.form).disabled = setting.budget === this.budget;
  }
}
