// Lanes of lines on one time axis, with events, a read-out and zooming. The live
// page and the page of a simulated run both use it.

import { button, el, fill, setText } from './dom.js';
import { quantity } from './format.js';
import { longestGap, margins, markOf, plot } from './plot.js';
import { nearest } from './table.js';

/**
 * @import { Happening, Span } from './types.js'
 * @import { Lane, Line } from './plot.js'
 * @import { TimeAxis } from './axes.js'
 * @typedef {{lanes: Lane[], span: Span, events: Happening[], interval: number}} Content
 */

const instructions = 'Trend. Arrow keys move the read-out, plus and minus zoom, and Escape goes back. Drag to zoom in.';

export class Trend {
  /** @type {Content | null} */
  #content = null;
  /** @type {{title: HTMLElement, legend: HTMLElement, canvas: HTMLCanvasElement}[]} */
  #parts = [];
  /** The names of the columns that are switched off. */
  #hidden = new Set();
  /** Where the cursor is, and where a drag began, as shares of the width. @type {number | null} */
  #cursor = null;
  /** @type {number | null} */
  #anchor = null;
  #lanes = el('div');
  #rule = el('div', { class: 'rule', hidden: '' });
  #readout = el('div', { class: 'readout', hidden: '' });
  #root;
  #axis;
  #zoom;

  /**
   * @param {HTMLElement} root
   * @param {TimeAxis} axis
   * @param {(span: Span | null) => void} zoom is asked to show a span or, given null, what it began with.
   */
  constructor(root, axis, zoom) {
    this.#root = root;
    this.#axis = axis;
    this.#zoom = zoom;
    Object.assign(root, { className: 'trend', tabIndex: 0, role: 'group', ariaLabel: instructions });
    root.append(this.#lanes, this.#rule, this.#readout);
    root.addEventListener('keydown', (event) => this.#press(event));
    root.addEventListener('blur', () => this.#point(null));
    new ResizeObserver(() => this.draw()).observe(root);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.draw());
  }

  /** @param {Content} content */
  show(content) {
    this.#content = content;
    fill(this.#lanes, content.lanes.map((lane) => lane.size), () => {
      this.#parts = content.lanes.map((lane) => ({ title: el('h3'), legend: el('div', { class: 'legend' }), canvas: this.#canvas(lane) }));
      return this.#parts.map(({ title, legend, canvas }) => el('div', { class: 'lane' }, el('header', {}, title, legend), canvas));
    });
    this.draw();
  }

  draw() {
    if (!this.#content) return;
    const { lanes, span, events, interval } = this.#content;
    const style = getComputedStyle(this.#root);
    const ticks = this.#axis.ticks(span, Math.max(this.#width() / 95, 2));
    const scene = { span, events, interval, ticks, ink: (/** @type {string} */ name) => style.getPropertyValue(`--${name}`) };
    lanes.forEach((lane, i) => {
      const { title, legend, canvas } = this.#parts[i];
      setText(title, `${lane.title} (${lane.unit || 'no unit configured'})`);
      canvas.ariaLabel = title.textContent;
      const lines = lane.lines.length > 1 ? lane.lines.toReversed() : [];
      fill(legend, lines.map((line) => line.label), () => lines.map((line) => this.#key(line)));
      plot(canvas, { ...lane, lines: this.#visible(lane) }, scene, { first: i === 0, last: i === lanes.length - 1 });
    });
    this.#point(this.#cursor);
  }

  /**
   * Zooms about the cursor, or the middle.
   * @param {number} factor by which the span grows
   */
  scale(factor) {
    const about = this.#cursor ?? 0.5;
    this.#zoomTo(about * (1 - factor), about + (1 - about) * factor);
  }

  /** @param {number} share of the span to move by */
  pan(share) {
    this.#zoomTo(share, 1 + share);
  }

  /** @param {number} from @param {number} to both as shares of the width */
  #zoomTo(from, to) {
    const fewestSamples = 10;
    const [start, end] = [this.#timeAt(from), this.#timeAt(to)];
    const lacking = Math.max(fewestSamples * (this.#content?.interval ?? 0) - (end - start), 0);
    if (this.#content) this.#zoom({ from: Math.round(start - lacking / 2), to: Math.round(end + lacking / 2) });
  }

  /** @param {Lane} lane */
  #visible(lane) {
    return lane.lines.filter((line) => lane.lines.length === 1 || !this.#hidden.has(line.column.name));
  }

  #width() {
    return this.#root.clientWidth - margins.left - margins.right;
  }

  /** @param {number} share */
  #timeAt(share) {
    const { from, to } = this.#content?.span ?? { from: 0, to: 0 };
    return from + share * (to - from);
  }

  /** @param {Line} line */
  #key(line) {
    const { name } = line.column;
    const key = button(swatch(line), () => {
      if (!this.#hidden.delete(name)) this.#hidden.add(name);
      key.ariaPressed = String(!this.#hidden.has(name));
      this.draw();
    }, { 'aria-pressed': String(!this.#hidden.has(name)), title: line.hint ?? 'Show or hide' });
    key.append(line.label);
    return key;
  }

  /** @param {Lane} lane */
  #canvas(lane) {
    const canvas = el('canvas', { class: lane.size, role: 'img' });
    /** @param {PointerEvent} event */
    const shareAt = (event) => Math.min(Math.max((event.offsetX - margins.left) / this.#width(), 0), 1);
    canvas.addEventListener('pointermove', (event) => this.#point(shareAt(event)));
    canvas.addEventListener('pointerdown', (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.#point((this.#anchor = shareAt(event)));
    });
    canvas.addEventListener('pointerup', (event) => {
      const ends = [this.#anchor ?? shareAt(event), shareAt(event)].sort((a, b) => a - b);
      this.#anchor = null;
      if ((ends[1] - ends[0]) * this.#width() > 8) this.#zoomTo(ends[0], ends[1]);
    });
    canvas.addEventListener('pointercancel', () => this.#point((this.#anchor = null)));
    // Lifting a finger counts as leaving, which would hide the read-out at once.
    canvas.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || this.#point(null));
    canvas.addEventListener('dblclick', () => this.#zoom(null));
    return canvas;
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    /** @param {number} by */
    const move = (by) => this.#point(Math.min(Math.max((this.#cursor ?? 1) + by * (event.shiftKey ? 0.05 : 0.005), 0), 1));
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => move(-1), ArrowRight: () => move(1), Escape: () => this.#zoom(null),
      '+': () => this.scale(0.5), '=': () => this.scale(0.5), '-': () => this.scale(2),
    };
    if (event.target !== this.#root || event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
    event.preventDefault();
    actions[event.key]();
  }

  /** @param {number | null} share */
  #point(share) {
    this.#cursor = share;
    this.#rule.hidden = this.#readout.hidden = share === null || !this.#content;
    if (share === null || !this.#content) return;
    const width = this.#width();
    const x = margins.left + share * width;
    const anchor = this.#anchor ?? share;
    this.#rule.style.left = `${margins.left + Math.min(share, anchor) * width}px`;
    this.#rule.style.width = `${Math.abs(share - anchor) * width}px`;
    this.#readout.replaceChildren(...this.#read(this.#content, this.#timeAt(share), this.#timeAt(share + 6 / width) - this.#timeAt(share)));
    const beside = share > 0.5 ? x - 12 - this.#readout.offsetWidth : x + 12;
    this.#readout.style.left = `${Math.max(Math.min(beside, this.#root.clientWidth - this.#readout.offsetWidth), 0)}px`;
  }

  /**
   * @param {Content} content
   * @param {number} time
   * @param {number} reach within which events count as under the cursor
   */
  #read({ lanes, events, interval }, time, reach) {
    const mostEvents = 6;
    const rows = lanes.flatMap((lane) => {
      const at = nearest(lane.table, time, longestGap(lane.table, interval) / 2);
      const readings = this.#visible(lane).toReversed().map(({ column, label, peaks }) =>
        el('div', { class: 'reading' }, el('span', {}, label), el('b', {}, quantity((peaks ? column.max : column.mean)[at], column.unit))));
      return lane.lines.length > 1 ? [el('p', {}, lane.title), ...readings] : readings;
    });
    const near = events.filter((event) => Math.abs(Date.parse(event.time) - time) <= reach);
    const told = near.slice(0, mostEvents).map((event) => el('p', {}, mark(event), ' ', event.text));
    if (near.length > mostEvents) told.push(el('p', {}, `and ${near.length - mostEvents} more; zoom in`));
    return [el('strong', {}, this.#axis.label(time)), ...rows, ...told];
  }
}

/**
 * Returns the shape that stands for an event, in the chart and in lists alike.
 * @param {Happening} event
 */
export function mark(event) {
  const { ink, shape } = markOf(event);
  return el('span', { class: `mark ${ink}`, role: 'img', 'aria-label': ink === 'faint' ? 'note' : ink }, shape);
}

/** @param {Line} line */
function swatch({ ink, width, dash = [] }) {
  const namespace = 'http://www.w3.org/2000/svg';
  const [picture, path] = ['svg', 'path'].map((tag) => document.createElementNS(namespace, tag));
  path.setAttribute('d', 'M0 4h22');
  Object.assign(path.style, { stroke: `var(--${ink})`, strokeWidth: width, strokeDasharray: dash.join(' ') });
  picture.append(path);
  return picture;
}
