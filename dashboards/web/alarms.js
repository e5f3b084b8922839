// The alarm list, with the buttons that acknowledge and shelve.

import { act } from './api.js';
import { button, byId, el, fill, setLevel, setText } from './dom.js';
import { fold, words } from './fold.js';
import { count, moment } from './format.js';

/** @import { Alarm, Shelf, Status } from './types.js' */

/** @param {string} path @param {object} body */
const send = (path, body) => act(byId('alarm-outcome'), `alarms/${path}`, body);

/** @param {Alarm} alarm */
const waits = (alarm) => alarm.process && !alarm.acknowledged;

export function wireAlarms() {
  byId('to-alarms').addEventListener('click', () => byId('journal').scrollIntoView());
  byId('ack-all').addEventListener('click', () => send('ack', {}));
}

/** @param {Status} status whose alarms come with the gravest first @param {boolean} writable */
export function showAlarms({ alarms, shelved }, writable) {
  const active = alarms.filter((alarm) => alarm.active);
  const waiting = alarms.filter(waits).length;
  const counts = [`${active.length} active`, waiting && `${waiting} to acknowledge`, shelved.length && `${shelved.length} shelved`];
  setText(byId('alarm-count'), alarms.length + shelved.length === 0 ? 'none' : counts.filter(Boolean).join(', '));
  byId('to-alarms').hidden = alarms.length === 0;
  setText(byId('to-alarms'), active.length > 0 ? count(active.length, 'alarm') : `${waiting} to acknowledge`);
  setLevel(byId('to-alarms'), active[0]?.severity ?? '');
  byId('ack-all').hidden = !writable || waiting === 0;
  byId('shelve-part').hidden = !writable || !active.some(canBeShelved);
  fill(byId('alarms'), [alarms, shelved, writable], () => [
    ...fold(alarms, (alarm) => `${alarm.severity} ${alarm.code} ${alarm.active} ${alarm.acknowledged}`).map((group) => alarmRow(group, writable)),
    ...shelved.map((shelf) => shelfRow(shelf, writable)),
  ]);
}

/** @param {Alarm} alarm */
const canBeShelved = (alarm) => alarm.active && (alarm.process || alarm.code.startsWith('sensor_'));

/** @param {Alarm[]} group @param {boolean} writable */
function alarmRow(group, writable) {
  const [alarm] = group;
  const { code, subject, severity } = alarm;
  const state = !alarm.active ? 'gone' : alarm.acknowledged ? 'acknowledged' : waits(alarm) ? 'new' : '';
  const row = el('li', { 'data-level': severity, 'data-code': code, 'data-state': state },
    el('span', { class: 'flag', role: 'img', 'aria-label': severity }), words(group), el('time', { title: 'Since' }, moment(alarm.since)));
  const remark = { gone: 'Gone, and not acknowledged', acknowledged: 'Acknowledged', new: '', '': '' }[state];
  const shelve = () => send('shelve', { code, subject, for: /** @type {HTMLSelectElement} */ (byId('shelve-for')).value });
  const buttons = !writable || group.length > 1 ? [] : [
    ...(waits(alarm) ? [button('Acknowledge', () => send('ack', { code, subject }), { class: 'ack' })] : []),
    ...(canBeShelved(alarm) ? [button('Shelve', shelve, { class: 'shelve', title: 'Silence it for a time. A trip acts all the same.' })] : []),
  ];
  if (remark || buttons.length > 0) row.append(el('div', { class: 'actions' }, el('small', {}, remark), ...buttons));
  return row;
}

/** @param {Shelf} shelf @param {boolean} writable */
function shelfRow({ code, subject, until, active }, writable) {
  const row = el('li', { 'data-code': code, 'data-state': 'shelved' }, el('span'),
    el('span', {}, `${code} ${subject} is shelved until ${moment(until)}${active ? ', and holds now' : ''}`));
  if (writable) row.append(button('Unshelve', () => send('shelve', { code, subject, for: 'off' }), { class: 'link unshelve' }));
  return row;
}
