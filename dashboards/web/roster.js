// The group as a picture, from the sensors through the slots to the actuator, and
// who suspects whom.

import { byId, el, fill, setLevel, setText } from './dom.js';
import { count, list, moment, quantity } from './format.js';

/** @import { Frame, Loop, Process, Status } from './types.js' */

/** The letter and the words for each offence. @type {Record<string, [string, string]>} */
const offences = {
  two_faced: ['E', 'equivocating'], absent: ['A', 'absent'], false_readings: ['R', 'false readings'], wrong_state: ['S', 'wrong state'],
};

/** @param {Status} status */
export function slotsOf({ processes }) {
  return [...new Set(processes.map((p) => p.slot))].map((name) => ({ name, processes: processes.filter((p) => p.slot === name) }));
}

/** @param {Loop} loop */
export function levelOfMode({ mode }) {
  return mode === 'holding' || mode === 'safe' || mode === 'tripped' || mode === 'unknown' ? 'critical' : '';
}

/**
 * @param {Frame} frame
 * @param {Loop} loop the one that is chosen
 */
export function showRoster(frame, loop) {
  const { status } = frame;
  const slots = slotsOf(status);
  setText(byId('group-size'), describeGroup(status, slots.length));
  const looks = slots.map((slot) => slot.processes.map((p) => describe(p, status)));
  fill(byId('slots'), looks, () => looks.map((slot, i) => el('li', { 'aria-label': `slot ${slots[i].name}` }, ...slot.map(card))));
  fill(byId('sensors'), loop.sensors.map((s) => s.name), () => loop.sensors.map((s) => el('li', {}, el('span', { class: 'flag' }, s.name), el('b'))));
  loop.sensors.forEach((sensor, i) => {
    const row = /** @type {HTMLElement} */ (byId('sensors').children[i]);
    const reading = quantity(sensor.value, sensor.feedforward ? '' : loop.unit);
    setText(row.children[1], sensor.state === 'ok' ? reading : sensor.value === null ? sensor.state : `${reading} ${sensor.state}`);
    setLevel(row, sensor.state === 'ok' ? '' : 'warning');
    row.title = sensor.cause ?? '';
  });
  setText(byId('vote'), status.voters.length === 0 ? 'no voter' : `needs ${status.tolerate + 1} alike`);
  setText(byId('actuator-output'), quantity(loop.output, loop.output_unit));
  setText(byId('actuator-mode'), loop.mode);
  setLevel(byId('actuator'), status.voters.length === 0 ? 'critical' : levelOfMode(loop));
  showMatrix(frame);
  fill(byId('cuts'), frame.cuts, () => frame.cuts.length === 0
    ? [el('li', { class: 'quiet' }, 'Nobody has been cut off.')]
    : frame.cuts.map(({ id, time, reason, accusers }) => el('li', {}, el('time', {}, moment(time)),
      el('span', {}, el('b', {}, id), ` ${reason}`, accusers.length > 0 ? `, say slots ${list(accusers)}.` : '.'))));
}

/** @param {Status} status @param {number} slots */
function describeGroup({ kernel, tolerate, fault_model: model }, slots) {
  const who = kernel ? `A kernel of ${slots} computes every command, and the others stand by.` : `${slots} slots compute every command.`;
  const how = ['byzantine', 'signed'].includes(model) ? 'in any way' : 'within its fault model';
  return `${who} Any ${tolerate} may fail, ${how}${model === 'byzantine' ? '' : ` (${model})`}.`;
}

/** @param {Process} p @param {Status} status */
function describe(p, status) {
  const state = status.stale && p.state !== 'down' ? 'unknown' : p.state;
  const probation = state === 'cut' ? count(p.probation_periods, 'period') : '';
  return {
    id: p.id, state, probation, injected: p.injected_faults?.join(', ') ?? '',
    fault: p.fault_class?.name ?? '', beyond: p.fault_class?.beyond_model ?? false,
    hint: [p.reason && `It ${p.reason}.`, p.fault_class?.beyond_model && 'The fault model does not cover what it does.', probation && `It returns after ${probation} of clean probation.`,
      p.relapses > 1 && `It has been cut off ${p.relapses} times lately.`, p.pid !== null && `Process ${p.pid}.`].filter(Boolean).join(' '),
  };
}

/** @param {ReturnType<typeof describe>} look */
function card({ id, state, probation, injected, fault, beyond, hint }) {
  const level = beyond ? 'critical' : ['suspected', 'cut', 'down'].includes(state) ? 'warning' : '';
  return el('div', { class: 'process', 'data-id': id, 'data-state': state, 'data-level': level, title: hint },
    el('b', { class: 'flag' }, id), el('span', {}, state === 'cut' ? 'cut off' : state),
    fault ? el('small', { class: 'fault-class' }, fault) : '', probation ? el('small', {}, probation) : '', injected ? el('em', {}, `▼ ${injected}`) : '');
}

/** @param {Frame} frame */
function showMatrix({ status, suspicions }) {
  const slots = slotsOf(status).map((slot) => slot.name);
  const standing = Math.max(1000, 2000 * status.period_seconds);
  const rows = slots.map((by) => status.processes.map(({ id }) => {
    const found = suspicions.find((s) => s.by === by && s.of === id);
    return found && { offence: found.offence, fresh: Date.parse(status.time) - Date.parse(found.time) < standing };
  }));
  fill(byId('matrix'), rows, () => [
    el('tr', {}, el('th', { scope: 'col' }, 'by↓ of→'), ...status.processes.map((p) => el('th', { scope: 'col' }, el('span', {}, p.id)))),
    ...rows.map((row, i) => el('tr', {}, el('th', { scope: 'row' }, slots[i]), ...row.map((cell, j) => {
      const accused = status.processes[j];
      if (!cell) return el('td', accused.slot === slots[i] ? { class: 'own' } : {});
      const [letter, words] = offences[cell.offence] ?? ['?', cell.offence];
      const title = `${slots[i]} ${cell.fresh ? 'says' : 'said lately'} of ${accused.id}: ${words}`;
      return el('td', { class: cell.fresh ? 'fresh' : 'past', title, 'aria-label': title }, cell.fresh ? letter : letter.toLowerCase());
    }))),
  ]);
}
