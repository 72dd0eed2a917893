// The second half of a double tap would undo the first, or land on whatever has taken its place.
// Safari on an iPad reports every tap as a first click, so a finger's taps are counted here.

const WITHIN_MS = 500;
const WITHIN_PX = 40;

export function ignoreDoubleTaps(selector) {
  let [last, isSecondTap] = [null, false];
  addEventListener("pointerdown", ({ pointerType, timeStamp, clientX: x, clientY: y }) => {
    isSecondTap = pointerType !== "mouse" && last !== null
      && timeStamp < last.timeStamp + WITHIN_MS && Math.hypot(x - last.x, y - last.y) < WITHIN_PX;
    last = { timeStamp, x, y };
  }, { capture: true });
  addEventListener("click", (event) => {
    const isByKey = event.detail === 0;
    if (!isByKey && (isSecondTap || event.detail > 1) && event.target.closest(selector)) {
      event.preventDefault();
      event.stopPropagation();
    }
  }, { capture: true });
}
