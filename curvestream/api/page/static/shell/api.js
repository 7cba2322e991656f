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

/** The response if it is a success; otherwise this throws a `Failure`. */
export async function request(url, signal) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const response = await fetch(url, { headers, signal, cache: "no-store" }).catch(unanswered);
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  if (response.status === 401 && !signal.aborted) server.dispatchEvent(new Event("unauthorized"));
  throw new Failure(detail ?? `the server answered ${response.status}`, response.status);
}

export const marketRoute = (market, part) => `markets/${encodeURIComponent(market)}/${part}`;

export async function load(route, values, signal) {
  const limited = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const response = await request(`v1/${route}?${query(values)}`, limited);
  return response.json().catch(unanswered);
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
