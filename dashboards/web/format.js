// Numbers, times and lists in words.

/**
 * Gives about four digits, and a steady number of decimals for values of one size.
 * @param {number | null | undefined} value
 * @param {string} [unit]
 */
export function quantity(value, unit = '') {
  if (value === null || value === undefined) return '–';
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e7);
  const decimals = size === 0 ? 2 : size < 0.1 ? 4 : size < 100 ? 2 : size < 1000 ? 1 : 0;
  return withUnit(plain ? value.toFixed(decimals) : value.toExponential(2), unit);
}

/**
 * Gives a number that someone chose, without padding.
 * @param {number} value
 * @param {string} [unit]
 */
export function exact(value, unit = '') {
  return withUnit(String(Number(value.toPrecision(7))), unit);
}

/** @param {string} digits @param {string} unit */
function withUnit(digits, unit) {
  return unit ? `${digits}\u00a0${unit}` : digits;
}

/** @param {number | null} ms */
export function duration(ms) {
  if (ms === null) return '–';
  /** @type {[number, string][]} */
  const units = [[86_400_000, 'd'], [3_600_000, 'h'], [60_000, 'min'], [1000, 's']];
  const [size, unit] = units.find(([least]) => ms >= least) ?? [1, 'ms'];
  return exact(Number((ms / size).toFixed(ms / size < 10 ? 1 : 0)), unit);
}

/** @param {number} n @param {string} noun */
export function count(n, noun) {
  return `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;
}

/** @param {string[]} names */
export function list(names) {
  return names.length < 2 ? names.join('') : `${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}

/** @param {number} n */
const two = (n) => String(n).padStart(2, '0');

/**
 * Gives a local time of day, as finely as a resolution calls for.
 * @param {number | string} time
 * @param {number} [resolution] in milliseconds
 */
export function clock(time, resolution = 1000) {
  const t = new Date(time);
  let text = `${two(t.getHours())}:${two(t.getMinutes())}`;
  if (resolution < 60_000) text += `:${two(t.getSeconds())}`;
  if (resolution < 1000) text += `.${String(t.getMilliseconds()).padStart(3, '0').slice(0, resolution < 100 ? 3 : 1)}`;
  return text;
}

/** @param {number | string} time */
export function day(time) {
  return new Date(time).toLocaleDateString('en', { month: 'short', day: 'numeric' });
}

/**
 * Gives a time, with its day unless that is today.
 * @param {number | string} time
 * @param {number} [resolution]
 */
export function moment(time, resolution) {
  const today = new Date(time).toDateString() === new Date().toDateString();
  return today ? clock(time, resolution) : `${day(time)} ${clock(time, resolution)}`;
}
