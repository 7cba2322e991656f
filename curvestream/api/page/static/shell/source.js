// Keeps one part of the page current: one request at a time, and never a superseded answer.
import { load, pause } from "./api.js";
import { reportOutage } from "./connection.js";

const LEAST_GAP_MS = 300;
const RETRY_MS = 3000;
// Pause four times as long as a request took: the server is then busy a fifth of the time at most.
const PAUSE_PER_REQUEST_TIME = 4;

export class Source {
  /** The last answer to the values now asked for, or why there is none. */
  data = null;
  notes = [];
  failure = null;

  #route;
  #changed;
  #signal;
  #asked = null;
  #run = new AbortController();
  #wanted = false;
  #startedAt = 0;
  #timer = null;
  #wake = () => {};

  constructor(route, changed, signal) {
    this.#route = route;
    this.#changed = changed;
    this.#signal = signal;
    signal.addEventListener("abort", () => reportOutage(this, null));
  }

  /** Load for these values, unless they are the current ones. */
  ask(values) {
    const asked = JSON.stringify(values);
    if (asked === this.#asked) return;
    this.#asked = asked;
    this.data = this.failure = null;
    this.notes = [];
    this.#run.abort();
    this.#run = new AbortController();
    this.#follow(values, AbortSignal.any([this.#signal, this.#run.signal]));
  }

  /** Load again, `gapMs` after the last time. Any number of calls meanwhile cost one request. */
  refresh(gapMs = 0) {
    const earlyMs = this.#startedAt + gapMs - performance.now();
    clearTimeout(this.#timer);
    if (earlyMs > 0) {
      this.#timer = setTimeout(() => this.refresh(), earlyMs);
      return;
    }
    this.#wanted = true;
    this.#wake();
  }

  async #follow(values, signal) {
    while (!signal.aborted) {
      this.#wanted = false;
      const started = (this.#startedAt = performance.now());
      const outcome = await load(this.#route, values, signal).then(
        (answer) => ({ ...answer, failure: null }),
        (failure) => ({ data: failure.retryable ? this.data : null, failure }),
      );
      if (signal.aborted) return;
      Object.assign(this, outcome);
      const outage = this.failure?.retryable;
      reportOutage(this, outage ? this.failure : null);
      queueMicrotask(this.#changed);
      await pause(0, signal);
      const rest = Math.max(LEAST_GAP_MS, PAUSE_PER_REQUEST_TIME * (performance.now() - started));
      await pause(outage ? RETRY_MS : rest, signal);
      if (!this.#wanted && !outage && !signal.aborted) {
        await new Promise((resolve) => (this.#wake = resolve));
      }
    }
  }
}

/** Call `work` this often while the tab is in view, until the signal stops it. */
export function repeat(everyMs, work, signal) {
  const timer = setInterval(() => document.hidden || work(), everyMs);
  signal.addEventListener("abort", () => clearInterval(timer));
}
