// The connection to the device: its state comes in, and actions go out.

import { find, write } from "./dom.js";

const SILENT_MS = 2500;
const RETRY_MS = 1000;
const PROVE_MS = 1000;
const TOUCH_MS = 500;
const UNREACHABLE = "The device does not answer. If anything moves, use the chair's own emergency stop.";
const STOP_LOST = "STOP may not have reached the device. Press it again. If anything moves, use the chair's own emergency stop.";

let socket = null;
let view = "hidden";
let proof = { view: null, ms: -Infinity, isDrawn: true };
let loss = "lost";

// Why there is no state: "lost", "unpaired" or "crowded".
export const whyLost = () => loss;

function within(ms) {
  const control = new AbortController();
  setTimeout(() => control.abort(), ms);
  return control.signal;
}

export function complain(text) {
  write(find("#problem"), text);
  find("#problem").hidden = !text;
}

export const act = async (name, given = {}) => Boolean(await post(name, given));

// The device's answer to an action, or null if it was refused or not reached. The page then says why.
export async function post(name, given, ms = name === "stop" ? SILENT_MS : given instanceof Blob ? 120000 : 15000) {
  try {
    const answer = await fetch(`/api/${name}`, {
      method: "POST",
      headers: { "content-type": given instanceof Blob ? "application/octet-stream" : "application/json" },
      body: given instanceof Blob ? given : JSON.stringify(given),
      signal: within(ms),
    });
    const isJson = answer.headers.get("content-type") === "application/json";
    complain(answer.ok ? "" : isJson ? (await answer.json()).error : await answer.text());
    return answer.ok ? await answer.json() : null;
  } catch (error) {
    console.warn(error);
    complain(name === "stop" ? STOP_LOST : UNREACHABLE);
    return null;
  }
}

// Null if there is no answer. The header shows when the device cannot be reached.
export async function get(name) {
  try {
    const answer = await fetch(`/api/${name}`, { signal: within(15000) });
    if (answer.status === 409) complain((await answer.json()).error);
    return answer.ok ? await answer.json() : null;
  } catch (error) {
    console.warn(error);
    return null;
  }
}

// A function to call often. While `wanted`, it passes what `ask` finds to `show`, every so often or `now`.
export function every(ms, ask, show) {
  let [dueMs, latest] = [0, 0];
  return async (wanted, now = false) => {
    if (!wanted) return void (dueMs = 0);
    if (!now && performance.now() < dueMs) return;
    const own = ++latest;
    dueMs = Infinity;
    const found = await ask();
    if (own !== latest) return;
    dueMs = performance.now() + (found ? ms : RETRY_MS);
    if (found) show(found);
  };
}

export function send(text) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(text);
}

export function report(name) {
  view = name;
}

// The device is told what this page shows from within a frame, so only a page that draws counts.
function prove() {
  if (view === proof.view && performance.now() < proof.ms + PROVE_MS) return;
  const isStalled = !proof.isDrawn && performance.now() >= proof.ms + PROVE_MS;
  const own = (proof = { view, ms: performance.now(), isDrawn: document.hidden });
  if (document.hidden || isStalled) send("hidden");
  if (!document.hidden) {
    requestAnimationFrame(() => {
      own.isDrawn = true;
      send(view);
    });
  }
}

// A carer who touches the page is at work, which keeps the alarm from nagging them.
export function reportTouches() {
  let lastMs = -Infinity;
  for (const event of ["pointerdown", "keydown"]) {
    addEventListener(event, () => {
      if (performance.now() < lastMs + TOUCH_MS) return;
      lastMs = performance.now();
      send("touched");
    }, { capture: true });
  }
}

// A browser does not tell why a link was refused, so the page itself is asked for.
async function findOutWhy(wasOpen) {
  try {
    const { status } = await fetch(location.pathname, { method: "HEAD", signal: within(SILENT_MS) });
    return [401, 403].includes(status) ? "unpaired" : wasOpen ? "lost" : "crowded";
  } catch (error) {
    console.warn(error);
    return "lost";
  }
}

// `show` is given each state, and null as soon as the one on the page may be out of date.
export function connect(show, query = "") {
  const own = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/live${query}`));
  let [timer, wasOpen] = [setTimeout(lost, 2 * SILENT_MS), false];
  async function lost() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    if (wasOpen) loss = "lost";
    show(null);
    loss = await findOutWhy(wasOpen);
    show(null);
    setTimeout(connect, RETRY_MS, show, query);
  }
  own.onopen = () => {
    [wasOpen, proof.view] = [true, null];
    if (find("#problem").textContent === UNREACHABLE) complain(""); // the wearer cannot dismiss it
  };
  own.onclose = lost;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(lost, SILENT_MS);
    show(JSON.parse(data));
    prove();
  };
}
