// The WebSocket. We ask for each frame after drawing the last, so a slow browser only sees fewer of them.

const SILENCE_MS = 4000; // the server sends at least a frame a second
const RETRY_MS = 1000;

export function connect({ viewed, onFrame, onLost }) {
  let socket, watchdog;
  const ask = () => socket?.readyState === WebSocket.OPEN && socket.send(JSON.stringify({ view: viewed() }));

  function watch() {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
  }

  function lose() {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    setTimeout(open, RETRY_MS);
    onLost();
  }

  function open() {
    let first = true;
    socket = new WebSocket(`ws://${location.host}/live`);
    socket.onopen = ask;
    socket.onclose = lose;
    socket.onmessage = ({ data }) => {
      // A frame that cannot be drawn goes unanswered, and the page then says that it is not live.
      onFrame(JSON.parse(data), first);
      first = false;
      watch();
      ask();
    };
    watch();
  }

  open();
  return ask;
}

export async function post(route, body = {}) {
  let response;
  try {
    const headers = { "Content-Type": "application/json" };
    response = await fetch(route, { method: "POST", headers, body: JSON.stringify(body), signal: AbortSignal.timeout(20000) });
  } catch {
    throw new Error("The monitor does not answer. Check whether the command took effect before you repeat it.");
  }
  const reply = await response.json().catch(() => ({ error: `The monitor refused this (${response.status}).` }));
  if (reply.error) throw new Error(reply.error);
  return reply;
}
