// The live page: hands each frame of the stream to the panels, and says when there is none.

import { showAlarms, wireAlarms } from './alarms.js';
import { adoptToken } from './api.js';
import { Controls } from './controls.js';
import { byId, setText } from './dom.js';
import { Faults } from './faults.js';
import { clock, duration, quantity } from './format.js';
import { Journal } from './journal.js';
import { Overview } from './overview.js';
import { showRoster } from './roster.js';
import { Stream } from './stream.js';
import { announce, showSummary } from './summary.js';
import { Timeline } from './timeline.js';
import { showTrips } from './trips.js';

/** @import { Frame, Status } from './types.js' */

/** Frames come five times a second. After this many milliseconds without one, the page is stale. */
const staleAfter = 2000;

adoptToken();
wireAlarms();
const timeline = new Timeline();
const journal = new Journal((time) => timeline.visit(time));
const controls = new Controls();
const stream = new Stream({ greet, frame: show, lost: (cause) => watch((lostBecause = cause)) });

/** The panels that are built for one configuration. @type {{shape: string, overview: Overview, faults: Faults} | null} */
let built = null;
let chosen = '';
let heardAt = 0;
let lostBecause = '';

/** @param {Status} status */
function greet(status) {
  const { loops, processes, tolerate } = status;
  const shape = JSON.stringify([tolerate, processes.map((p) => [p.id, p.slot]), loops.map((l) => [l.name, Object.keys(l.gains), l.sensors.map((s) => s.name)])]);
  built ??= { shape, overview: new Overview(loops, (name) => (location.hash = `loop=${name}`)), faults: new Faults(status) };
  if (built.shape !== shape) {
    stream.stop();
    location.reload();
  }
  const wanted = new URLSearchParams(location.hash.slice(1)).get('loop');
  return (chosen = (loops.find((loop) => loop.name === wanted) ?? loops[0]).name);
}

/** @param {Frame} frame @param {boolean} first */
function show(frame, first) {
  const { status } = frame;
  const loop = status.loops.find((l) => l.name === chosen) ?? status.loops[0];
  [heardAt, lostBecause] = [Date.now(), ''];
  document.body.dataset.link = 'live';
  setText(byId('link'), `Live, ${clock(frame.now)}`);
  setText(byId('stale'), status.stale ? `Fewer than ${status.tolerate + 1} replicas report alike, so the state of the group is unknown. A smaller number could all be faulty.` : '');
  setText(byId('history-trouble'), frame.history_trouble && `History is not being saved, and only the last minutes can be shown: ${frame.history_trouble}.`);
  setText(byId('loop-name'), loop.name);
  setText(byId('loop-value'), quantity(loop.value, loop.unit));
  setText(byId('loop-setpoint'), `setpoint ${quantity(loop.setpoint, loop.unit)}`);
  showSummary(frame);
  showRoster(frame, loop);
  built?.overview.show(status, chosen);
  built?.faults.show(frame, loop);
  controls.show(loop, frame.writable);
  showTrips(frame, loop);
  showAlarms(status, frame.writable);
  journal.take(frame, first);
  timeline.take(frame, chosen, first);
}

/** @param {string} cause */
function watch(cause) {
  const silence = Date.now() - heardAt;
  if (document.hidden || (!cause && (heardAt === 0 || silence < staleAfter))) return;
  const age = heardAt === 0 ? 'There is no data' : `What you see is ${duration(Math.max(Math.round(silence / 1000), 1) * 1000)} old`;
  document.body.dataset.link = heardAt === 0 ? 'none' : 'stale';
  announce('Stale: no live data', 'critical');
  setText(byId('link'), 'Reconnecting…');
  setText(byId('stale'), `${age}: ${cause || 'the dashboard does not answer'}. The page keeps trying. Control does not depend on the dashboard.`);
  timeline.draw();
}

byId('theme').addEventListener('click', () => {
  const dark = getComputedStyle(document.documentElement).colorScheme === 'dark';
  document.documentElement.dataset.theme = dark ? 'light' : 'dark';
  timeline.draw();
});
addEventListener('hashchange', () => stream.start());
// A browser allows six connections to a server, so a hidden tab closes its stream.
document.addEventListener('visibilitychange', () => {
  if (!document.hidden) {
    watch('');
    stream.start();
    return;
  }
  stream.stop();
  document.title = 'Ballast';
});
setInterval(() => watch(lostBecause), 500);
stream.start();
