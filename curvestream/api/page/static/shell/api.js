// Requests to the server. The token travels in a header, and never in an address.
import { query } from "./address.js";
import { token } from "./token.js";

const TIMEOUT_MS = 30_000;

/** Announces "unauthorized". */
export const server = new EventTarget();

export class Failure extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }

  /** Whether asking again may help. */
  get retryable() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/**
 * The response if it is a success; otherwise this throws a `Failure`. `options` are those of fetch.
 * A `typed` token is tried in place of the viewer's, which is kept if that one is refused.
 */
export async function request(url, signal, options = {}, typed = null) {
  const given = typed ?? token();
  const headers = { ...options.headers, ...(given && { Authorization: `Bearer ${given}` }) };
  const sent = fetch(url, { ...options, headers, signal, cache: "no-store" });
  const response = await sent.catch(unanswered);
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const lockedOut = response.status === 401 && !typed && !signal?.aborted;
  if (lockedOut) server.dispatchEvent(new Event("unauthorized"));
  throw new Failure(detail ?? `the server answered ${response.status}`, response.status);
}

export const marketRoute = (market, part) => `markets/${encodeURIComponent(market)}/${part}`;

/** The answer's `data`, and its `notes` about numbers that are in doubt. */
export async function load(route, values, signal) {
  const limited = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const response = await request(`v1/${route}?${query(values)}`, limited);
  const notes = JSON.parse(response.headers.get("Curvestream-Notes") ?? "[]");
  return { data: await response.json().catch(unanswered), notes };
}

function unanswered() {
  throw new Failure("the server does not answer");
}

/** Resolves after that long, or at once when the signal stops the waiting. */
export function pause(ms, signal) {
  return new Promise((resolve) => {
    const done = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", done);
      resolve();
    };
    const timer = setTimeout(done, signal.aborted ? 0 : ms);
    signal.addEventListener("abort", done);
  });
}
