// Signals over time, as the history gives them and the stream extends them.

/** @import { Table } from './types.js' */

/**
 * Returns the index of the first time that is not before a given one.
 * @param {number[]} times
 * @param {number} time
 */
export function search(times, time) {
  let low = 0;
  for (let high = times.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Returns the index of the point nearest to a time, or -1 if none is within reach.
 * @param {Table} table
 * @param {number} time
 * @param {number} reach
 */
export function nearest({ times }, time, reach) {
  let at = search(times, time);
  if (at === times.length || (at > 0 && time - times[at - 1] < times[at] - time)) at--;
  return at >= 0 && Math.abs(times[at] - time) <= reach ? at : -1;
}

/**
 * Adds newer samples with the same columns. Those within one step become one
 * point, so a window holds the same number of points however long it is open.
 * @param {Table} table
 * @param {Table} samples
 */
export function extend(table, samples) {
  samples.times.forEach((time, from) => {
    const last = table.times.at(-1) ?? -Infinity;
    if (time <= last) return;
    const merges = Math.floor(time / table.step_ms) === Math.floor(last / table.step_ms);
    if (!merges) table.times.push(time);
    const at = table.times.length - 1;
    const merged = (table.merged = merges ? (table.merged ?? 1) + 1 : 1);
    table.columns.forEach((column, i) => {
      const value = samples.columns[i].mean[from];
      const mean = merges ? column.mean[at] : null;
      if (mean === null) {
        column.mean[at] = column.min[at] = column.max[at] = value;
      } else if (value !== null) {
        column.mean[at] = mean + (value - mean) / merged;
        column.min[at] = Math.min(column.min[at] ?? value, value);
        column.max[at] = Math.max(column.max[at] ?? value, value);
      }
    });
  });
}

/**
 * Forgets the points before a time, but for the one that a line comes in from.
 * @param {Table} table
 * @param {number} time
 */
export function trim(table, time) {
  const old = search(table.times, time) - 1;
  if (old <= 0) return;
  for (const values of [table.times, ...table.columns.flatMap((c) => [c.mean, c.min, c.max])]) values.splice(0, old);
}
