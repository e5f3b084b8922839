// The interlocks and runaway checks, each with its cause and its reset, and the inputs that they read.

import { act } from './api.js';
import { button, byId, el, fill, setLevel, setText } from './dom.js';
import { duration, list, moment, quantity } from './format.js';

/**
 * @import { Frame, Input, Interlock, Loop, Trip } from './types.js'
 * @typedef {{name: string, title: string, purpose: string, level: string, state: string, detail: string, latched: boolean, barred: boolean, bypassed: boolean, bypasses: number[]}} Row
 */

const bypassSeconds = [60, 600, 3600, 8 * 3600];

/** @param {string} name @param {string} verb @param {object} [body] */
const send = (name, verb, body) => act(byId('trip-outcome'), `trips/${encodeURIComponent(name)}/${verb}`, body);

/** @param {Trip} trip */
const firstCause = ({ cause, since = '' }) => `Since ${moment(since)}: ${cause}.`;

/**
 * @param {Interlock} k
 * @param {boolean} known says that the group has a quorum.
 * @returns {[string, string, string]} the state, its level, and a sentence about it
 */
function stateOf(k, known) {
  const bypass = k.bypassed_until ? `Bypassed until ${moment(k.bypassed_until)}.` : '';
  if (k.latched) return ['latched', 'critical', `${firstCause(k)} ${bypass || (k.stands ? 'The cause stands.' : known ? 'The cause is gone.' : '')}`];
  if (k.tripped) return ['tripped', k.latch || k.condition === null ? 'critical' : 'warning', firstCause(k)];
  if (bypass) return ['bypassed', 'warning', `${bypass} It protects nothing meanwhile.`];
  if (k.trips_at) return ['pending', 'warning', `It trips at ${moment(k.trips_at)}, if its cause lasts.`];
  return k.condition === null ? ['no value', known ? 'warning' : '', ''] : ['clear', '', ''];
}

/** @param {Interlock} k @param {boolean} known @returns {Row} */
function interlockRow(k, known) {
  const [state, level, detail] = stateOf(k, known);
  const most = k.max_bypass_seconds;
  return {
    name: k.name, title: k.name, purpose: `when ${k.when}${k.loops.length > 0 ? `, trips ${list(k.loops)}` : ''}`, state, level, detail,
    latched: k.latched, barred: Boolean(k.stands), bypassed: Boolean(k.bypassed_until),
    bypasses: most > 0 ? [...bypassSeconds.filter((seconds) => seconds < most), most] : [],
  };
}

/** @param {string} name @param {Trip} trip @returns {Row} */
function runawayRow(name, trip) {
  return {
    name, title: `runaway of ${name}`, purpose: 'when the value does not follow the output', latched: trip.latched, barred: false, bypassed: false, bypasses: [],
    state: trip.latched ? 'latched' : 'clear', level: trip.latched ? 'critical' : '', detail: trip.latched ? firstCause(trip) : '',
  };
}

/** @param {Row} row */
function controlsOf({ name, latched, barred, bypassed, bypasses }) {
  /** @type {HTMLElement[]} */
  const controls = [];
  if (bypassed) {
    controls.push(button('End bypass', () => send(name, 'bypass', { for: 'off' }), { class: 'end-bypass' }));
  } else if (bypasses.length > 0) {
    const time = el('select', { 'aria-label': `How long to bypass ${name}` },
      ...bypasses.map((seconds) => el('option', { value: `${seconds}s` }, duration(seconds * 1000))));
    const ask = () => confirm(`Bypass ${name} for ${time.selectedOptions[0].text}? It protects nothing meanwhile.`);
    controls.push(time, button('Bypass', () => ask() && send(name, 'bypass', { for: time.value }), { class: 'bypass' }));
  }
  if (latched) {
    const reset = button('Reset', () => send(name, 'reset'), { class: 'primary reset', title: barred ? 'The cause stands' : 'Its loops run again at once' });
    reset.disabled = barred;
    controls.push(reset);
  }
  return controls;
}

/** @param {Frame} frame @param {Loop} chosen */
export function showTrips({ status, writable }, chosen) {
  const rows = [
    ...status.interlocks.map((k) => interlockRow(k, status.quorum)),
    ...status.loops.flatMap(({ name, runaway }) => (runaway && (runaway.latched || name === chosen.name) ? [runawayRow(name, runaway)] : [])),
  ];
  const first = chosen.tripped_by?.map((name) => (status.loops.some((loop) => loop.name === name) ? `the runaway of ${name}` : name));
  byId('trips').hidden = rows.length + status.inputs.length === 0;
  setText(byId('trip-note'), first ? `${chosen.name} is tripped by ${first.join(', then by ')}` : '');
  // Each row is rebuilt by itself, so that a change in one does not close another's menu.
  fill(byId('interlocks'), rows.map((row) => row.name), () => rows.map((row) => el('li', { 'data-trip': row.name })));
  rows.forEach((row, i) => {
    const item = /** @type {HTMLElement} */ (byId('interlocks').children[i]);
    setLevel(item, row.level);
    item.dataset.state = row.state;
    fill(item, [row, writable], () => [
      el('b', { class: 'flag' }, row.state),
      el('div', {}, el('b', {}, row.title), ' ', el('small', {}, row.purpose), el('p', { class: 'cause' }, row.detail)),
      el('div', { class: 'actions' }, ...(writable ? controlsOf(row) : [])),
    ]);
  });
  showInputs(status.inputs, status.quorum);
}

/** @param {Input[]} inputs @param {boolean} known */
function showInputs(inputs, known) {
  fill(byId('inputs'), inputs.map((input) => input.name), () => inputs.map(({ name, compute }) =>
    el('li', { 'data-input': name, title: compute ?? name }, el('span', { class: 'flag' }, name), el('b'))));
  inputs.forEach(({ binary, value, unit, sensors }, i) => {
    const item = /** @type {HTMLElement} */ (byId('inputs').children[i]);
    setLevel(item, known && (value === null || sensors.some((sensor) => sensor.state !== 'ok')) ? 'warning' : '');
    setText(item.children[1], binary && value !== null ? ['off', 'on'][value] : quantity(value, unit));
  });
}
