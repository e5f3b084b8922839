// The alarms that hold, and the events that led there.

import { get } from './api.js';
import { button, byId, el, fill, setLevel, setText } from './dom.js';
import { count, moment } from './format.js';
import { mergeEvents } from './timeline.js';
import { mark } from './trend.js';

/** @import { Alarm, Frame, Happening } from './types.js' */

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
    byId('to-alarms').addEventListener('click', () => byId('journal').scrollIntoView());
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

/**
 * Puts a flood of one kind into one group, so that a fault that strikes a hundred
 * loops does not bury its own cause. Every other item is a group by itself.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} kindOf
 */
function fold(items, kindOf) {
  const flood = 5;
  /** @type {Map<string, T[]>} */
  const kinds = new Map();
  for (const item of items) kinds.get(kindOf(item))?.push(item) || kinds.set(kindOf(item), [item]);
  return items.flatMap((item) => {
    const alike = kinds.get(kindOf(item)) ?? [];
    return alike.length < flood ? [[item]] : alike[0] === item ? [alike] : [];
  });
}

/** @param {{text: string}[]} group */
function words([first, ...rest]) {
  if (rest.length === 0) return el('span', {}, first.text);
  return el('details', {}, el('summary', {}, `${first.text}, `, el('b', {}, `and ${rest.length} more like it`)), ...rest.map(({ text }) => el('p', {}, text)));
}

/** @param {Alarm[]} alarms the gravest first */
function showAlarms(alarms) {
  setText(byId('alarm-count'), alarms.length === 0 ? 'none' : `${alarms.length} active`);
  byId('to-alarms').hidden = alarms.length === 0;
  setText(byId('to-alarms'), count(alarms.length, 'alarm'));
  setLevel(byId('to-alarms'), alarms[0]?.severity ?? '');
  fill(byId('alarms'), alarms, () => fold(alarms, (alarm) => `${alarm.severity} ${alarm.code}`).map((group) =>
    el('li', { 'data-level': group[0].severity }, el('span', { class: 'flag', role: 'img', 'aria-label': group[0].severity }),
      words(group), el('time', { title: 'Since' }, moment(group[0].since)))));
}
