// The live trend: which stretch of time it shows, and the data for that.

import { get } from './api.js';
import { wallClock } from './axes.js';
import { button, byId, setText } from './dom.js';
import { duration, moment } from './format.js';
import { loopLanes, spreadLane, timingLane } from './lanes.js';
import { extend, trim } from './table.js';
import { Trend } from './trend.js';

/** @import { Frame, Happening, Span, Table } from './types.js' */

const minute = 60_000;
const windows = [minute, 5 * minute, 60 * minute, 8 * 60 * minute, 24 * 60 * minute, 7 * 24 * 60 * minute];
const longestSpan = 366 * 24 * 60 * minute;
const points = 900;
const mostEvents = 1000;

export class Timeline {
  #window = windows[0];
  /** The span shown while paused. @type {Span | null} */
  #paused = null;
  /** @type {{name: string, group: Table, loop: Table, events: Happening[]} | null} */
  #data = null;
  /** The frames that came while history was on its way. @type {Frame[] | null} */
  #meanwhile = null;
  #loading = new AbortController();
  /** @type {Frame | null} */
  #frame = null;
  #loop = '';
  /** The server's clock minus this browser's, which need not agree. */
  #skew = 0;
  #trend = new Trend(byId('trend'), wallClock, (span) => this.#look(span));
  #choices = windows.map((length) => button(duration(length), () => this.#choose(length), { 'data-window': String(length) }));

  constructor() {
    byId('windows').append(...this.#choices);
    byId('pause').addEventListener('click', () => this.#look(this.#paused ? null : this.#shown()));
    byId('zoom-in').addEventListener('click', () => this.#trend.scale(0.5));
    byId('zoom-out').addEventListener('click', () => this.#trend.scale(2));
    byId('earlier').addEventListener('click', () => this.#trend.pan(-0.5));
    byId('later').addEventListener('click', () => this.#trend.pan(0.5));
  }

  now() {
    return Date.now() + this.#skew;
  }

  /**
   * @param {Frame} frame
   * @param {string} loop
   * @param {boolean} first says that frames before this one were missed.
   */
  take(frame, loop, first) {
    // Twenty periods are the least that makes a line.
    if (!this.#frame) this.#window = windows.find((length) => length >= 20_000 * frame.status.period_seconds) ?? this.#window;
    const skew = Date.parse(frame.now) - Date.now();
    const jumped = Math.abs(skew - this.#skew) > 10_000;
    const savingAgain = this.#frame?.history_trouble && !frame.history_trouble;
    [this.#frame, this.#loop, this.#skew] = [frame, loop, skew];
    if (first || jumped || savingAgain) this.#load();
    if (!this.#meanwhile) this.#extend(frame);
    else if (this.#meanwhile.push(frame) > 100) this.#load();
    this.draw();
  }

  /** Pauses on the time around a moment. @param {number} time */
  visit(time) {
    const half = Math.max(5000, 25_000 * (this.#frame?.status.period_seconds ?? 0));
    this.#look({ from: time - half, to: time + half });
    byId('trend').scrollIntoView({ block: 'nearest' });
  }

  /** @param {number} length */
  #choose(length) {
    this.#window = length;
    this.#look(null);
  }

  /** @param {Span | null} span to pause on, or null to follow the present */
  #look(span) {
    const to = Math.min(span?.to ?? 0, this.now());
    this.#paused = span && { from: to - Math.min(span.to - span.from, longestSpan), to };
    this.#load();
    this.draw();
  }

  #span() {
    return this.#paused ?? { from: this.now() - this.#window, to: this.now() };
  }

  /** A group that has just started fills the shortest window with what there is. */
  #shown() {
    const span = this.#span();
    if (this.#paused || this.#window !== windows[0]) return span;
    return { from: Math.min(Math.max(span.from, this.#data?.loop.times[0] ?? 0), span.to - this.#window / 4), to: span.to };
  }

  async #load() {
    if (!this.#frame) return;
    this.#loading.abort();
    const { signal } = (this.#loading = new AbortController());
    const [name, span, range] = [this.#loop, this.#span(), rangeOf(this.#span())];
    this.#meanwhile = [];
    byId('trend').ariaBusy = 'true';
    try {
      const [group, loop, events] = await Promise.all([
        get(`history?${range}&points=${points}`, signal),
        get(`history?${range}&points=${points}&loop=${encodeURIComponent(name)}`, signal),
        get(`events?${range}&limit=${mostEvents}`, signal),
      ]);
      this.#data = { name, group, loop, events: events.reverse() };
      setText(byId('trend-trouble'), events.length < mostEvents ? '' : `Only the latest ${mostEvents} events of these ${duration(span.to - span.from)} are marked.`);
    } catch (error) {
      if (signal.aborted) return;
      setText(byId('trend-trouble'), `The history could not be loaded: ${error instanceof Error ? error.message : error}.`);
      setTimeout(() => signal.aborted || this.#load(), 3000);
    }
    for (const frame of this.#meanwhile ?? []) this.#extend(frame);
    this.#meanwhile = null;
    this.draw();
    byId('trend').ariaBusy = 'false';
  }

  /** @param {Frame} frame */
  #extend(frame) {
    const data = this.#data;
    if (this.#paused || data?.name !== this.#loop) return;
    const { from } = this.#span();
    for (const part of /** @type {const} */ (['group', 'loop'])) {
      extend(data[part], frame[part]);
      trim(data[part], from);
    }
    data.events = mergeEvents(data.events, frame.events, mostEvents).filter((event) => Date.parse(event.time) >= from);
  }

  draw() {
    const [frame, data, span] = [this.#frame, this.#data, this.#shown()];
    const loop = frame?.status.loops.find((l) => l.name === data?.name);
    if (!frame || !data || !loop) return;
    const period = frame.status.period_seconds * 1000;
    const ailing = this.#paused ? [] : loop.sensors.filter((s) => s.state !== 'ok').map((s) => s.name);
    const spread = spreadLane(data.group, `at least ${frame.status.tolerate + 1} slots`);
    const lanes = [...loopLanes(data.loop, loop, frame.simulated, ailing), spread, timingLane(data.group, period)];
    this.#trend.show({ lanes, span, events: data.events, interval: Math.max(period, 100) });
    this.#choices.forEach((choice, i) => (choice.ariaPressed = String(!this.#paused && windows[i] === this.#window)));
    setText(byId('pause'), this.#paused ? 'Back to live' : 'Pause');
    byId('pause').classList.toggle('primary', this.#paused !== null);
    setText(byId('paused'), this.#paused ? `Paused on ${duration(span.to - span.from)} up to ${moment(span.to)}` : '');
    const range = this.#paused ? rangeOf(span) : `from=-${this.#window}ms`;
    byId('export').setAttribute('href', `api/v1/history.csv?${range}&loop=${encodeURIComponent(loop.name)}`);
    byId('export-events').setAttribute('href', `api/v1/events.csv?${range}`);
  }
}

/** @param {Span} span */
function rangeOf({ from, to }) {
  return `from=${new Date(from).toISOString()}&to=${new Date(to).toISOString()}`;
}

/**
 * Adds events to a list that runs from old to new. History and stream overlap by a moment.
 * @param {Happening[]} known
 * @param {Happening[]} more
 * @param {number} most
 */
export function mergeEvents(known, more, most) {
  if (more.length === 0) return known;
  const seen = new Set(known.map(({ period, text }) => period + text));
  return [...known, ...more.filter(({ period, text }) => !seen.has(period + text))].slice(-most);
}
