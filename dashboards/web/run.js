// The page of a simulated run.

import { periodCount } from './axes.js';
import { button, byId, el, setLevel, setText } from './dom.js';
import { count, exact } from './format.js';
import { loopLanes, spreadLane } from './lanes.js';
import { Trend, mark } from './trend.js';

/** @import { Happening, Span, Table } from './types.js' */

/**
 * @type {{title: string, description: string, period_seconds: number, group: Table, events: Happening[], omitted: number,
 *   loops: {name: string, output_min: number, output_max: number, table: Table}[],
 *   report: Record<string, number> & {broken_promises: string[] | null}}}
 */
const run = JSON.parse(byId('run').textContent);
const { report } = run;
const period = run.period_seconds * 1000;
const end = report.periods * period;
const lanes = [...run.loops.flatMap((loop) => loopLanes(loop.table, loop, true, [])), spreadLane(run.group, 'healthy replicas')];
const trend = new Trend(byId('trend'), periodCount(period), look);

/** @param {Span | null} span */
function look(span) {
  const length = Math.min(span ? span.to - span.from : end, end);
  const from = Math.min(Math.max(span?.from ?? 0, 0), end - length);
  trend.show({ lanes, span: { from, to: from + length }, events: run.events, interval: period });
}

function verdict() {
  if (report.broken_promises?.length) return `A promise was broken in ${report.broken_promises[0]}`;
  const beyond = report.periods_beyond_tolerance;
  return beyond > 0 ? `Every promise held, outside ${count(beyond, 'period')} with too many faults` : 'Every promise held';
}

function figures() {
  const growth = report.iae_fault_free > 0 ? 100 * (report.iae / report.iae_fault_free - 1) : 0;
  return [
    ['Missed commands', count(report.missed_periods ?? report.missed_commands, 'period'), `out of ${count(report.periods, 'period')}`],
    ['Bad commands', count(report.bad_commands, 'period'), 'outside the healthy replicas’ span'],
    ['Disagreements', count(report.disagreements, 'period'), `${count(report.switchovers, 'switch-over')}, ${report.wrongly_cut} wrongly cut`],
    ['Longest recovery', count(report.recovery_periods, 'period'), 'after a corruption'],
    ['Control error', `${growth < -0.05 ? '' : '+'}${exact(Number(growth.toFixed(1)), '%')}`, 'against the same run without faults'],
  ].map(([name, value, note]) => el('div', { class: 'figure' }, el('h2', {}, name), el('b', {}, value), el('small', {}, note)));
}

document.title = `${run.title} · Ballast`;
setText(byId('headline'), verdict());
setLevel(byId('headline'), report.broken_promises?.length ? 'critical' : '');
setText(byId('title'), run.title);
setText(byId('description'), run.description);
byId('figures').append(...figures());
byId('tools').append(
  button('Zoom in', () => trend.scale(0.5)), button('Zoom out', () => trend.scale(2)),
  button('Earlier', () => trend.pan(-0.5)), button('Later', () => trend.pan(0.5)), button('Whole run', () => look(null)));
byId('events').append(...run.events.map((event) => {
  const visit = () => {
    look({ from: (event.period - 50) * period, to: (event.period + 50) * period });
    byId('trend').scrollIntoView({ block: 'nearest' });
  };
  return el('li', {}, button(`period ${event.period}`, visit, { class: 'link' }), mark(event), el('span', {}, event.text));
}));
if (run.omitted > 0) byId('events').append(el('li', { class: 'quiet' }, `and ${run.omitted} more`));
look(null);
