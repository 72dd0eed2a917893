// The connection to the device: its state comes in, and actions go out.

import { find, write } from "./dom.js";

const SILENT_MS = 2500;
const RETRY_MS = 1000;
const UNREACHABLE = "The device does not answer. If anything moves, use the chair's own emergency stop.";

let socket = null;
let view = "hidden";

export function complain(text) {
  write(find("#problem"), text);
  find("#problem").hidden = !text;
}

export async function act(name, given = {}) {
  try {
    const answer = await fetch(`/api/${name}`, {
      method: "POST",
      headers: { "content-type": given instanceof Blob ? "application/octet-stream" : "application/json" },
      body: given instanceof Blob ? given : JSON.stringify(given),
      signal: AbortSignal.timeout(name === "stop" ? SILENT_MS : given instanceof Blob ? 120000 : 15000),
    });
    const isJson = answer.headers.get("content-type") === "application/json";
    complain(answer.ok ? "" : isJson ? (await answer.json()).error : await answer.text());
    return answer.ok;
  } catch (error) {
    console.warn(error);
    complain(UNREACHABLE);
    return false;
  }
}

// Null if there is no answer. The header shows when the device cannot be reached.
export async function get(name) {
  try {
    const answer = await fetch(`/api/${name}`, { signal: AbortSignal.timeout(15000) });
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

export function report(name) {
  if (name === view) return;
  view = name;
  if (socket?.readyState === WebSocket.OPEN) socket.send(view);
}

// `show` is given each state, and null as soon as the one on the page may be out of date.
export function connect(show, query = "") {
  const own = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/live${query}`));
  let timer = setTimeout(lost, 2 * SILENT_MS);
  function lost() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    show(null);
    setTimeout(connect, RETRY_MS, show, query);
  }
  own.onopen = () => own.send(view);
  own.onclose = lost;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(lost, SILENT_MS);
    show(JSON.parse(data));
  };
}
