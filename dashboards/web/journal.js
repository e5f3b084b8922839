// The events, latest first.

import { get } from './api.js';
import { button, byId, el } from './dom.js';
import { fold, words } from './fold.js';
import { moment } from './format.js';
import { mergeEvents } from './timeline.js';
import { mark } from './trend.js';

/** @import { Frame, Happening } from './types.js' */

const mostEvents = 2000;
const mostRows = 200;

export class Journal {
  /** From old to new. @type {Happening[]} */
  #events = [];
  /** By the last event of each. @type {Map<Happening, HTMLElement>} */
  #rows = new Map();
  #visit;

  /** @param {(time: number) => void} visit shows a moment in the trend. */
  constructor(visit) {
    this.#visit = visit;
  }

  /** @param {Frame} frame @param {boolean} first */
  take({ events }, first) {
    if (first) this.#catchUp();
    if (events.length > 0) this.#show(mergeEvents(this.#events, events, mostEvents));
  }

  async #catchUp() {
    /** @type {Happening[]} */
    const stored = await get(`events?from=-8760h&limit=${mostEvents}`, AbortSignal.timeout(20_000)).catch(() => []);
    this.#show(mergeEvents(this.#events, stored.reverse(), Infinity).toSorted((a, b) => a.period - b.period).slice(-mostEvents));
  }

  /**
   * Leaves the rows that stay in place, so that one with the focus keeps it.
   * @param {Happening[]} events
   */
  #show(events) {
    const groups = fold(events, (event) => `${event.period} ${event.code}`).slice(-mostRows);
    const stale = this.#rows;
    [this.#events, this.#rows] = [groups.flat(), new Map()];
    /** @type {HTMLElement | null} */
    let older = null;
    for (const group of groups) {
      const event = group[group.length - 1];
      older = stale.get(event) ?? byId('events').insertBefore(this.#row(group), older);
      stale.delete(event);
      this.#rows.set(event, older);
    }
    for (const row of stale.values()) row.remove();
  }

  /** @param {Happening[]} group */
  #row(group) {
    const [{ time, code }] = group;
    const link = button(moment(time), () => this.#visit(Date.parse(time)), { class: 'link', title: 'Show this moment in the trend' });
    return el('li', { 'data-code': code }, link, mark(group[0]), words(group));
  }
}
