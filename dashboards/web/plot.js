// Draws one lane of a trend on a canvas.

import { valueAxis } from './axes.js';
import { drawBand, drawLimits } from './limits.js';
import { exact } from './format.js';
import { search } from './table.js';

/**
 * @import { Column, Happening, Span, Table } from './types.js'
 * @import { Tick } from './axes.js'
 */

/**
 * @typedef {object} Line
 * @property {Column} column
 * @property {string} label
 * @property {string} ink the name of a colour in the style sheet
 * @property {number} width
 * @property {number[]} [dash]
 * @property {boolean} [peaks] Draw each point's largest value, not its mean.
 * @property {Column | 0} [shade] Fill the area between the line and this.
 * @property {string} [hint]
 *
 * @typedef {object} Lane
 * @property {string} title
 * @property {string} unit
 * @property {string} size a class of the style sheet
 * @property {Table} table
 * @property {Line[]} lines from back to front
 * @property {[number, number]} [range] Shown whatever the values are.
 * @property {boolean} [logarithmic]
 * @property {{value: number, label: string, ink: string}[]} [limits] at which alarms are raised
 * @property {{about: Column, by: number}} [band] within which the value raises no alarm
 *
 * @typedef {object} Scene What all lanes share.
 * @property {Span} span
 * @property {Tick[]} ticks
 * @property {Happening[]} events
 * @property {number} interval from one sample to the next, in milliseconds
 * @property {(name: string) => string} ink
 *
 * @typedef {{x: (time: number) => number, y: (value: number) => number, first: number, end: number, gap: number}} Mapping
 */

export const margins = { left: 46, right: 10 };
const markerRow = 16;
const axisRow = 20;

/**
 * Returns how far apart two points may be before the line between them would be a guess.
 * @param {Table} table
 * @param {number} interval
 */
export function longestGap(table, interval) {
  return Math.max(2.5 * Math.max(table.step_ms, table.coarsest_ms, interval), 600);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Lane} lane
 * @param {Scene} scene
 * @param {{first: boolean, last: boolean}} place The first lane has the markers, and the last the times.
 */
export function plot(canvas, lane, scene, place) {
  const pen = prepare(canvas);
  if (!pen) return;
  const { span } = scene;
  const box = new DOMRect(margins.left, place.first ? markerRow : 5, canvas.clientWidth - margins.left - margins.right, 0);
  box.height = canvas.clientHeight - box.top - (place.last ? axisRow : 6);
  const first = Math.max(search(lane.table.times, span.from) - 1, 0);
  const end = Math.min(search(lane.table.times, span.to) + 1, lane.table.times.length);
  const scale = scaleOf(lane, first, end, box.height);
  /** @type {Mapping} */
  const map = {
    x: (time) => box.left + ((time - span.from) / (span.to - span.from)) * box.width,
    y: (value) => box.bottom - 2 - scale.share(value) * (box.height - 4),
    first, end, gap: longestGap(lane.table, scene.interval),
  };
  drawGrid(pen, box, map, scene, scale.ticks, place.last);
  drawEvents(pen, box, map, scene, place.first);
  pen.beginPath();
  pen.rect(box.x, box.y, box.width, box.height);
  pen.clip();
  if (lane.band) drawBand(pen, map, lane.table.times, lane.band, scene.ink('faint'));
  if (scale.ticks.length > 0) drawLimits(pen, box, map, lane.limits ?? [], scene);
  for (const line of lane.lines) drawLine(pen, map, lane.table.times, line, scene.ink(line.ink));
}

/** @param {HTMLCanvasElement} canvas */
function prepare(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  const pen = canvas.getContext('2d');
  if (!pen || width === 0) return null;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = 'round';
  return pen;
}

/**
 * @param {Lane} lane
 * @param {number} first
 * @param {number} end
 * @param {number} height
 * @returns {{share: (value: number) => number, ticks: number[]}}
 */
function scaleOf(lane, first, end, height) {
  if (lane.logarithmic) {
    // Linear near zero, so that zero has a place and a tiny spread still shows.
    return { share: (value) => Math.log1p(value * 100) / Math.log1p(100 * 100), ticks: [0, 1, 100] };
  }
  let [low, high] = lane.range ?? [Infinity, -Infinity];
  for (const { column } of lane.lines) {
    for (let i = first; i < end; i++) {
      low = Math.min(low, column.min[i] ?? low);
      high = Math.max(high, column.max[i] ?? high);
    }
  }
  if (low > high) return { share: () => 0, ticks: [] };
  // A limit that is near is brought into view. One that is far would flatten the signals.
  const [least, most] = [low, high];
  for (const { value } of lane.limits ?? []) {
    if (Math.max(value - most, least - value) <= (most - least) / 2) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  // Values a little beyond the range stretch the scale, and the ticks still mark the range.
  const [from, to] = lane.range ?? [0, 0];
  const axis = high - low < 1.5 * (to - from) ? { low, high, ticks: [from, (from + to) / 2, to] } : valueAxis(low, high, Math.max(height / 26, 2));
  const floor = lane.range && low < high ? low : axis.low;
  return { share: (value) => (value - floor) / (axis.high - floor), ticks: axis.ticks.filter((tick) => tick >= floor) };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {DOMRect} box
 * @param {Mapping} map
 * @param {Scene} scene
 * @param {number[]} values
 * @param {boolean} withTimes
 */
function drawGrid(pen, box, map, scene, values, withTimes) {
  pen.fillStyle = scene.ink('well');
  pen.fillRect(box.x, box.y, box.width, box.height);
  pen.fillStyle = scene.ink('grid');
  for (const value of values) pen.fillRect(box.left, Math.round(map.y(value)), box.width, 1);
  for (const { at } of scene.ticks) pen.fillRect(Math.round(map.x(at)), box.top, 1, box.height);
  pen.fillStyle = scene.ink('muted');
  pen.textAlign = 'right';
  for (const value of values) {
    const label = Math.abs(value) >= 1e6 ? value.toExponential(2) : exact(Number(value.toPrecision(5)));
    pen.fillText(label, box.left - 6, map.y(value) + 4, box.left - 6);
  }
  pen.textAlign = 'center';
  for (const { at, label } of withTimes ? scene.ticks : []) {
    const half = pen.measureText(label).width / 2;
    if (map.x(at) + half <= box.right + margins.right) pen.fillText(label, map.x(at), box.bottom + 15);
  }
}

/**
 * Returns the colour and the shape that stand for an event.
 * @param {Happening} event
 */
export function markOf(event) {
  if (event.code === 'injected') return { ink: 'injected', shape: '▼', rank: 3 };
  if (event.severity === 'critical') return { ink: 'critical', shape: '■', rank: 2 };
  if (event.severity === 'warning') return { ink: 'warning', shape: '▲', rank: 1 };
  return { ink: 'faint', shape: '●', rank: 0 };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {DOMRect} box
 * @param {Mapping} map
 * @param {Scene} scene
 * @param {boolean} withMarkers
 */
function drawEvents(pen, box, map, scene, withMarkers) {
  const marks = scene.events.map((event) => ({ ...markOf(event), x: Math.round(map.x(Date.parse(event.time))) }));
  /** @type {number[]} */
  const taken = [];
  // Where events crowd, the gravest stands for them all. The read-out lists each.
  for (const { ink, shape, rank, x } of marks.sort((a, b) => b.rank - a.rank)) {
    if (x < box.left || x > box.right || taken.some((other) => Math.abs(other - x) < 10)) continue;
    taken.push(x);
    pen.fillStyle = scene.ink(ink);
    if (withMarkers) pen.fillText(shape, x + 0.5, box.top - 4);
    pen.globalAlpha = taken.length > 12 ? 0.15 : 0.4; // a crowd of lines would hide the signals
    if (rank > 0) pen.fillRect(x, box.top, 1, box.height);
    pen.globalAlpha = 1;
  }
}

/**
 * Returns the runs of points that have a value and no gap, each as its indices.
 * @param {Mapping} map
 * @param {number[]} times
 * @param {Column} column
 */
function runsOf(map, times, column) {
  /** @type {number[][]} */
  const runs = [];
  for (let i = map.first; i < map.end; i++) {
    if (column.mean[i] === null) continue;
    const run = runs.at(-1);
    if (run?.at(-1) === i - 1 && times[i] - times[i - 1] <= map.gap) run.push(i);
    else runs.push([i]);
  }
  return runs;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Mapping} map
 * @param {number[]} times
 * @param {Line} line
 * @param {string} colour
 */
function drawLine(pen, map, times, { column, shade, ...line }, colour) {
  const values = line.peaks ? column.max : column.mean;
  /** @param {number[]} run @param {(i: number) => number | null} valueAt */
  const trace = (run, valueAt) => run.forEach((i) => pen.lineTo(map.x(times[i]), map.y(valueAt(i) ?? 0)));
  /** @param {number[]} run @param {number} alpha @param {(i: number) => number | null} top @param {(i: number) => number | null} bottom */
  const area = (run, alpha, top, bottom) => {
    pen.beginPath();
    trace(run, top);
    trace(run.toReversed(), bottom);
    pen.globalAlpha = alpha;
    pen.fill();
    pen.globalAlpha = 1;
  };
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = line.width;
  pen.setLineDash(line.dash ?? []);
  for (const run of runsOf(map, times, column)) {
    if (shade !== undefined) area(run, 0.16, (i) => values[i], (i) => (shade ? (shade.mean[i] ?? values[i]) : 0));
    // A point that stands for many samples shows their extremes, so no spike is lost.
    if (!line.peaks && run.some((i) => column.min[i] !== column.max[i])) area(run, 0.3, (i) => column.max[i], (i) => column.min[i]);
    pen.beginPath();
    trace(run, (i) => values[i]);
    pen.stroke();
    if (run.length === 1) pen.fillRect(map.x(times[run[0]]) - 1, map.y(values[run[0]] ?? 0) - 1, 2, 2);
  }
}
