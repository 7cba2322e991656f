// The server's event stream, read with fetch: EventSource cannot send a token in a header.
import { query } from "./address.js";
import { pause, request } from "./api.js";
import { showConnection } from "./connection.js";

const RETRY_MS = 3000;
// The server sends a comment every few seconds, so this long a silence is a dead connection.
const SILENCE_MS = 45_000;

/**
 * Call `onMessage` with each message of a market, and with null when some may have been missed.
 * With no stream, the nulls make the page poll. A hidden tab disconnects, as a browser
 * has only six connections to a server for all of its tabs.
 */
export async function follow(market, onMessage, signal, type = ["curve", "state", "alert"]) {
  const url = `v1/events?${query({ type, market })}`;
  while (!signal.aborted) {
    const connection = new AbortController();
    const open = AbortSignal.any([signal, connection.signal]);
    document.addEventListener("visibilitychange", () => connection.abort(), { signal: open });
    if (document.hidden) {
      await pause(SILENCE_MS, open);
    } else {
      await listen(url, onMessage, connection, open).catch(() => {});
      if (!open.aborted) showConnection("Polling");
      await pause(RETRY_MS, open);
    }
    connection.abort();
    if (!signal.aborted) onMessage(null);
  }
}

async function listen(url, onMessage, connection, signal) {
  let silence = setTimeout(() => connection.abort(), SILENCE_MS);
  try {
    const response = await request(url, signal);
    showConnection("Connected");
    onMessage(null);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(silence);
      silence = setTimeout(() => connection.abort(), SILENCE_MS);
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      for (const text of lines) if (text.startsWith("data:")) onMessage(JSON.parse(text.slice(5)));
    }
  } finally {
    clearTimeout(silence);
  }
}
