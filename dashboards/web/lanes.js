// Which signals go into which lane, and how each is drawn. Lines differ by weight
// and dash. Colour is left for what is wrong.

/**
 * @import { Table } from './types.js'
 * @import { Lane, Line } from './plot.js'
 */

/**
 * @param {Table} table
 * @param {string} name
 */
function columnOf(table, name) {
  return table.columns.find((c) => c.name === name) ?? { name, unit: '', mean: [], min: [], max: [] };
}

/**
 * @param {Table} table
 * @param {string} kind
 * @param {string[]} ailing the names of the sensors that are not ok
 * @returns {Line[]}
 */
function sensorLines(table, kind, ailing) {
  return table.columns.filter((c) => c.name.startsWith(kind)).map((column, i) => {
    const name = column.name.slice(kind.length);
    const ails = ailing.includes(name);
    return { column, label: ails ? `▲ ${name}` : name, ink: ails ? 'warning' : 'faint', width: ails ? 1.5 : 1, dash: [[], [5, 2], [2, 2]][i % 3] };
  }).reverse();
}

/**
 * @param {Table} table
 * @param {{name: string, output_min: number, output_max: number, alarm_limits?: Record<string, number>}} loop
 * @param {boolean} simulated
 * @param {string[]} ailing
 * @returns {Lane[]}
 */
export function loopLanes(table, loop, simulated, ailing) {
  const [setpoint, value, output, truth, baseline] = ['setpoint', 'value', 'output', 'true', 'twin'].map((name) => columnOf(table, name));
  const { deviation, ...levels } = loop.alarm_limits ?? {};
  const limits = Object.entries(levels).map(([code, at]) => ({ value: at, label: `${code.replace('_', '-')} ${at}`, ink: code.includes('_') ? 'critical' : 'warning' }));
  /** @type {Line[]} */
  const plant = [
    { column: baseline, label: 'unprotected baseline', ink: 'baseline', width: 1.5, dash: [9, 3, 2, 3], shade: truth,
      hint: 'The same plant under one controller and one sensor, with the same faults' },
    { column: truth, label: 'true', ink: 'muted', width: 1.5, dash: [1.5, 3], hint: 'What the simulated plant really does' },
  ];
  /** @type {Lane[]} */
  const lanes = [
    { title: loop.name, unit: value.unit, size: 'tall', table, limits, band: deviation ? { about: setpoint, by: deviation } : undefined, lines: [
      ...sensorLines(table, 'sensor:', ailing),
      ...(simulated ? plant : []),
      { column: setpoint, label: 'setpoint', ink: 'muted', width: 1.5, dash: [7, 5] },
      { column: value, label: 'agreed value', ink: 'text', width: 2, hint: 'The median of the sensors, as the replicas agreed on them' },
    ] },
    { title: 'Output', unit: output.unit, size: 'short', table, range: [loop.output_min, loop.output_max],
      lines: [{ column: output, label: 'output', ink: 'text', width: 1.25 }] },
  ];
  const disturbance = sensorLines(table, 'feedforward:', ailing);
  return disturbance.length === 0 ? lanes : [...lanes, { title: 'Disturbance', unit: '', size: 'short', table, lines: disturbance }];
}

/**
 * @param {Table} table
 * @param {string} whose the replicas whose spread can be believed
 * @returns {Lane}
 */
export function spreadLane(table, whose) {
  const spread = columnOf(table, 'spread');
  return { title: 'Spread between replicas’ states', unit: spread.unit, size: 'short', table, logarithmic: true, lines: [
    { column: columnOf(table, 'largest_spread'), label: 'any process', ink: 'faint', width: 1, peaks: true, shade: 0 },
    { column: spread, label: whose, ink: 'text', width: 1.5, peaks: true, shade: 0 },
  ] };
}

/**
 * @param {Table} table
 * @param {number} period in milliseconds
 * @returns {Lane}
 */
export function timingLane(table, period) {
  return { title: 'Time into the period', unit: 'ms', size: 'short', table, range: [0, period], lines: [
    { column: columnOf(table, 'agreement'), label: 'states agreed', ink: 'faint', width: 1, peaks: true },
    { column: columnOf(table, 'command'), label: 'command voted', ink: 'text', width: 1.25, peaks: true },
  ] };
}
