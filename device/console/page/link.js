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
      headers: { "content-type": "application/json" },
      body: JSON.stringify(given),
      signal: AbortSignal.timeout(name === "stop" ? SILENT_MS : 15000),
    });
    const isJson = answer.headers.get("content-type") === "application/json";
    complain(answer.ok ? "" : isJson ? (await answer.json()).error : await answer.text());
    return answer.ok;
  } catch (error) {
    complain(`${UNREACHABLE} (${error.message})`);
    return false;
  }
}

export function report(name) {
  view = name;
  if (socket?.readyState === WebSocket.OPEN) socket.send(view);
}

// `show` is given each state, and null as soon as the one on the page may be out of date.
export function connect(show) {
  const own = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/live`));
  let timer = setTimeout(lost, 2 * SILENT_MS);
  function lost() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    show(null);
    setTimeout(connect, RETRY_MS, show);
  }
  own.onopen = () => report(view);
  own.onclose = lost;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(lost, SILENT_MS);
    show(JSON.parse(data));
  };
}
