// The headline, the figures under it, and the recoveries.

import { byId, el, fill, setLevel, setText } from './dom.js';
import { count, duration, moment } from './format.js';

/** @import { Frame, Status } from './types.js' */

/** The promise of stabilization, in periods. */
const recoveryLimit = 10;

/**
 * @param {Status} status
 * @returns {[string, string]} the sentence and its level
 */
function headline(status) {
  const idle = status.loops.filter((loop) => loop.mode === 'holding' || loop.mode === 'safe');
  const more = status.margin === 0 ? 'no more faults' : count(status.margin, 'more fault');
  if (status.stale) return ['The group does not answer', 'critical'];
  if (!status.quorum) return ['No quorum: outputs hold, then go safe', 'critical'];
  if (status.voters.length === 0) return ['No voter: no command reaches an actuator', 'critical'];
  if (status.alarms.some((alarm) => alarm.code === 'mqtt_down' && alarm.severity === 'critical')) {
    return ['A voter cannot reach the MQTT broker', 'critical'];
  }
  if (status.alarms.some((alarm) => alarm.code === 'commands_dropped')) return ['The MQTT broker drops commands', 'critical'];
  const tripped = status.loops.filter((loop) => loop.mode === 'tripped');
  const danger = status.alarms.find((alarm) => alarm.process && alarm.active && alarm.severity === 'critical');
  if (tripped.length > 0) return [`${tripped.length === 1 ? `Loop ${tripped[0].name} is` : `${tripped.length} loops are`} tripped`, 'critical'];
  if (idle.length > 0) return [`${idle.length === 1 ? `Loop ${idle[0].name} is` : `${idle.length} loops are`} not under control`, 'critical'];
  if (danger) return [`The process needs attention: ${danger.text}`, 'critical'];
  return [`In control, and can take ${more}`, status.margin < status.tolerate ? 'warning' : ''];
}

/** @param {string} text @param {string} level */
export function announce(text, level) {
  setText(byId('headline'), text);
  setLevel(byId('headline'), level);
  document.title = `${{ warning: '▲ ', critical: '■ ' }[level] ?? ''}${text} · Ballast`;
}

/**
 * @param {string} id
 * @param {{value: string, note: string, level?: string, share?: number}} content
 */
function figure(id, { value, note, level = '', share = 0 }) {
  const [, number, gauge, remark] = byId(id).children;
  setText(number, value);
  setText(remark, note);
  setLevel(byId(id), level);
  /** @type {HTMLElement} */ (gauge).style.setProperty('--share', String(Math.min(share, 1)));
}

/** @param {Frame} frame */
export function showSummary({ status, burst }) {
  announce(...headline(status));
  const slots = new Set(status.processes.map((p) => p.slot)).size;
  const working = status.processes.filter((p) => p.state === 'active').length;
  figure('margin', {
    value: status.stale ? '–' : count(status.margin, 'more fault'), share: status.margin / status.tolerate,
    note: status.stale ? 'unknown' : status.quorum ? `${working} of ${slots} slots are sound` : 'too few slots answer in time',
    level: !status.quorum ? 'critical' : status.margin < status.tolerate ? 'warning' : '',
  });
  showTiming(status);
  const { disagreements, disagreement_bound: bound, recovering, recoveries } = status.convergence;
  figure('disagreements', {
    value: bound === 0 || burst > bound ? count(burst, 'period') : `${burst} of at most ${bound}`,
    share: burst / Math.max(bound, 1), level: burst > bound ? 'warning' : '',
    note: remarkOn(burst, bound, disagreements),
  });
  const last = recoveries.at(-1);
  figure('recovery', {
    value: recovering ? 'under way' : last ? count(last.periods, 'period') : 'none needed',
    note: `promised within ${recoveryLimit} periods`, share: (last?.periods ?? 0) / recoveryLimit,
    level: recovering || (last?.periods ?? 0) > recoveryLimit ? 'warning' : '',
  });
  showRecoveries(status);
}

/** @param {number} burst @param {number} bound @param {number} total */
function remarkOn(burst, bound, total) {
  if (burst > bound) return `over the bound of ${bound}: late frames, or too many faults`;
  if (total > 0) return `periods in the last burst; ${total}\u00a0in\u00a0all`;
  return bound > 0 ? 'periods in one burst' : 'one liar can cause none';
}

/** @param {Status} status */
function showTiming({ timing, voters, period_seconds: period }) {
  const [command, agreement] = [timing.command_seconds, timing.agreement_seconds];
  figure('timing', {
    value: duration(command === null ? null : command * 1000), share: (command ?? 0) / period,
    note: `into a period of ${duration(period * 1000)}`, level: (agreement ?? 0) > 0.9 * period ? 'warning' : '',
  });
  const [voter] = voters.toSorted((a, b) => b.voted_periods - a.voted_periods);
  const periods = voter ? voter.voted_periods + voter.missed_periods : 0;
  figure('commands', voter
    ? { value: count(voter.missed_periods, 'period'), note: `out of ${count(periods, 'period')}`, share: voter.missed_periods / Math.max(periods, 1) }
    : { value: '–', note: 'no voter is heard', level: 'critical' });
}

/** @param {Status} status */
function showRecoveries({ convergence: { recoveries }, period_seconds: period }) {
  fill(byId('recoveries'), recoveries, () => {
    const rows = recoveries.toReversed().map(({ time, periods }) => {
      const gauge = el('span', { class: 'gauge' });
      gauge.style.setProperty('--share', String(Math.min(periods / recoveryLimit, 1)));
      return el('li', { 'data-level': periods > recoveryLimit ? 'warning' : '' },
        el('time', {}, moment(time)), gauge, el('span', { class: 'flag' }, `${count(periods, 'period')}, ${duration(periods * period * 1000)}`));
    });
    return rows.length > 0 ? rows : [el('li', { class: 'quiet' }, 'The states have not come apart.')];
  });
}
