// Where the ticks of an axis go.

import { clock, day, exact } from './format.js';

/** @import { Span } from './types.js' */

/**
 * @typedef {{at: number, label: string}} Tick
 * @typedef {object} TimeAxis
 * @property {(span: Span, most: number) => Tick[]} ticks
 * @property {(time: number) => string} label
 */

/**
 * Returns the least of 1, 2 or 5 times a power of ten that is not below a size.
 * @param {number} size
 */
function roundUp(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((m) => m * power >= size) ?? 10);
}

/** @param {number} from @param {number} to @param {number} step */
function multiples(from, to, step) {
  const first = Math.ceil(from / step - 1e-9);
  const length = Math.min(Math.floor(to / step + 1e-9) - first + 1, 50);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/**
 * Widens a range to round ends, so that the scale does not move with every sample.
 * @param {number} low
 * @param {number} high
 * @param {number} most ticks
 */
export function valueAxis(low, high, most) {
  // Without a least height, the noise on a steady value would fill the chart.
  const pad = Math.max((high - low) * 0.04, (Math.abs(high) * 0.04 - (high - low)) / 2) || 1;
  const step = roundUp((high - low + 2 * pad) / most);
  const [from, to] = [Math.floor(((low - pad) * 2) / step), Math.ceil(((high + pad) * 2) / step)].map((halves) => (halves * step) / 2);
  return { low: from, high: to, ticks: multiples(from, to, step) };
}

const minute = 60_000;
const hour = 60 * minute;
const timeSteps = [100, 200, 500, 1000, 2000, 5000, 10_000, 15_000, 30_000,
  ...[1, 2, 5, 10, 15, 30].map((n) => n * minute), ...[1, 2, 3, 6, 12, 24, 48].map((n) => n * hour)];

/** @type {TimeAxis} */
export const wallClock = {
  ticks({ from, to }, most) {
    const step = timeSteps.find((s) => s >= (to - from) / most) ?? 24 * hour * roundUp((to - from) / most / 24 / hour);
    const zone = new Date(to).getTimezoneOffset() * minute;
    return multiples(from - zone, to - zone, step).map((local) => ({
      at: local + zone,
      label: local % (24 * hour) === 0 ? day(local + zone) : clock(local + zone, step),
    }));
  },
  label: (time) => `${day(time)}, ${clock(time, 100)}`,
};

/**
 * Counts periods from the start of a run, as a scenario does.
 * @param {number} period in milliseconds
 * @returns {TimeAxis}
 */
export function periodCount(period) {
  return {
    ticks: ({ from, to }, most) =>
      multiples(from / period, to / period, Math.max(roundUp((to - from) / period / most), 1))
        .map((n, i) => ({ at: n * period, label: i === 0 ? `period ${n}` : String(n) })),
    label: (time) => `period ${Math.round(time / period)}, at ${exact(Math.round(time) / 1000, 's')}`,
  };
}
