// Keeping the screen on. Browsers give the proper way only to https and localhost, and Safari only
// from 16.4. Elsewhere a tiny video plays instead, which most take for a reason to stay on.

let lock = null;
let video = null;

export const isSure = () => Boolean(lock && !lock.released);

export function keepAwake() {
  addEventListener("click", stayAwake);
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
}

async function stayAwake() {
  if (document.hidden || isSure()) return;
  lock = await navigator.wakeLock?.request("screen").catch((error) => console.warn(error));
  if (!lock) await (video ??= film()).play().catch((error) => console.warn(error));
}

function film() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 2, height: 2 });
  const pen = canvas.getContext("2d");
  setInterval(() => pen.clearRect(0, 0, 2, 2), 1000);
  const made = Object.assign(document.createElement("video"), { muted: true, playsInline: true, srcObject: canvas.captureStream(1) });
  made.style.cssText = "position: fixed; inset: 0; width: 100%; height: 100%; opacity: .01; pointer-events: none";
  made.ariaHidden = "true";
  return document.body.appendChild(made);
}
