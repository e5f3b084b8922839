// The alarms that hold, and the events that led there.

import { get } from './api.js';
import { button, byId, el, fill, setText } from './dom.js';
import { moment } from './format.js';
import { mergeEvents } from './timeline.js';
import { mark } from './trend.js';

/** @import { Alarm, Frame, Happening } from './types.js' */

const mostEvents = 200;

export class Journal {
  /** From old to new. @type {Happening[]} */
  #events = [];
  /** @type {Map<Happening, HTMLElement>} */
  #rows = new Map();
  #visit;

  /** @param {(time: number) => void} visit shows a moment in the trend. */
  constructor(visit) {
    this.#visit = visit;
  }

  /** @param {Frame} frame @param {boolean} first */
  take({ status, events }, first) {
    showAlarms(status.alarms);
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
    this.#events = events;
    for (const [event, row] of this.#rows) {
      if (!events.includes(event) && this.#rows.delete(event)) row.remove();
    }
    /** @type {HTMLElement | null} */
    let older = null;
    for (const event of events) {
      let row = this.#rows.get(event);
      if (!row) this.#rows.set(event, (row = byId('events').insertBefore(eventRow(event, moment(event.time), this.#visit), older)));
      older = row;
    }
  }
}

/**
 * @param {Happening} event
 * @param {string} when
 * @param {(time: number) => void} visit
 */
function eventRow(event, when, visit) {
  const time = button(when, () => visit(Date.parse(event.time)), { class: 'link', title: 'Show this moment in the trend' });
  return el('li', { 'data-code': event.code }, time, mark(event), el('span', {}, event.text));
}

/** @param {Alarm[]} alarms */
function showAlarms(alarms) {
  setText(byId('alarm-count'), alarms.length === 0 ? 'none' : `${alarms.length} active`);
  fill(byId('alarms'), alarms, () => alarms.map(({ severity, text, since }) =>
    el('li', { 'data-level': severity }, el('span', { class: 'flag' }, text), el('time', { title: 'Since' }, moment(since)))));
}
