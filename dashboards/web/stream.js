// The live stream, which comes back by itself.

import { Refusal, get, request } from './api.js';

/** @import { Frame, Status } from './types.js' */

/**
 * @typedef {object} Listener
 * @property {(status: Status) => string} greet takes each connection's first status, and names the loop to follow.
 * @property {(frame: Frame, first: boolean) => void} frame
 * @property {(cause: string) => void} lost
 */

/** A connection that is silent for this long, in milliseconds, is taken for dead. */
const patience = 5000;
const retryAfter = 1000;

export class Stream {
  #connection = new AbortController();
  #timer = 0;
  #listener;

  /** @param {Listener} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  stop() {
    clearTimeout(this.#timer);
    this.#connection.abort();
  }

  /** Connects, in place of any connection that there is. */
  async start() {
    this.stop();
    const { signal } = (this.#connection = new AbortController());
    this.#expect();
    try {
      await this.#follow(signal);
      this.#retry('the dashboard has stopped');
    } catch (error) {
      if (signal.aborted) return;
      this.#retry(error instanceof Refusal ? error.message : 'the dashboard cannot be reached');
    }
  }

  #expect() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry('the dashboard does not answer'), patience);
  }

  /** @param {string} cause */
  #retry(cause) {
    this.stop();
    this.#listener.lost(cause);
    this.#timer = setTimeout(() => this.start(), retryAfter);
  }

  /**
   * EventSource would do, but it cannot say why it was refused, and it queues without
   * bound for a page that has stopped reading.
   * @param {AbortSignal} signal
   */
  async #follow(signal) {
    const loop = this.#listener.greet(await get('status', signal));
    const { body } = await request(`stream?${new URLSearchParams({ loop })}`, { signal });
    const reader = body?.getReader();
    const decoder = new TextDecoder();
    for (let rest = '', leastDelay = Infinity; reader; ) {
      const { done, value } = await reader.read();
      if (done) return;
      signal.throwIfAborted();
      this.#expect();
      const messages = (rest + decoder.decode(value, { stream: true })).split('\n\n');
      rest = messages.pop() ?? '';
      for (const message of messages) {
        const frame = JSON.parse(message.slice('data:'.length));
        // Frames that waited in the network's buffers must not pass for live ones.
        const delay = performance.now() - Date.parse(frame.now);
        if (delay > leastDelay + patience) throw new Refusal(0, 'this browser fell behind');
        this.#deliver(frame, leastDelay === Infinity);
        leastDelay = Math.min(leastDelay, delay);
      }
    }
  }

  /** @param {Frame} frame @param {boolean} first */
  #deliver(frame, first) {
    try {
      this.#listener.frame(frame, first);
    } catch (error) {
      reportError(error); // a fault of the page, which must not pass for one of the network
    }
  }
}
