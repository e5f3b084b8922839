// The operator's controls for one loop.

import { act } from './api.js';
import { button, byId, el, fill, setText } from './dom.js';
import { exact, quantity } from './format.js';

/**
 * @import { Loop } from './types.js'
 * @typedef {{key: string, input: HTMLInputElement, now: HTMLElement, reset: HTMLElement}} Field
 */

const usualOrder = ['kp', 'ti', 'td', 'bias', 'filter'];

/** @param {Loop} loop @param {string} key */
function unitOf({ law, unit = '', output_unit: output = '' }, key) {
  /** @type {Record<string, string>} */
  const gains = { kp: unit && output ? `${output}/${unit}` : '', ti: 's', td: 's', bias: output, filter: '×', hysteresis: unit };
  if (key === 'setpoint' || key === 'output') return key === 'output' ? output : unit;
  return law === 'pid' || law === 'onoff' ? (gains[key] ?? '') : '';
}

export class Controls {
  /** @type {Field[]} */
  #fields = [];
  #loop = '';
  #modes = ['auto', 'manual'].map((mode) => button(mode, () => this.#send({ mode }), { id: `mode-${mode}` }));

  constructor() {
    byId('modes').append(...this.#modes);
    byId('controls').addEventListener('submit', async (event) => {
      event.preventDefault();
      const filled = this.#fields.filter(({ input }) => input.value.trim() !== '' && !input.disabled);
      if (filled.length === 0) setText(byId('control-outcome'), 'Type a new value first.');
      else if (await this.#send(Object.fromEntries(filled.map(({ key, input }) => [key, input.value])))) {
        for (const { input } of filled) input.value = '';
      }
    });
  }

  /** @param {Record<string, string>} body */
  #send(body) {
    return act(byId('control-outcome'), `loops/${encodeURIComponent(this.#loop)}`, body);
  }

  /** @param {Loop} loop @param {boolean} writable */
  show(loop, writable) {
    this.#loop = loop.name;
    fill(byId('fields'), loop.name, () => this.#build(loop));
    setText(byId('controls-note'), writable ? `${loop.name}. A change takes effect in all replicas in the same period.` : 'This dashboard is read-only: it has no operator key.');
    byId('control-set').toggleAttribute('disabled', !writable);
    const manual = loop.mode === 'manual' || (loop.ordered ?? []).includes('mode');
    this.#modes.forEach((choice, i) => (choice.ariaPressed = String(manual === (i === 1))));
    for (const { key, input, now, reset } of this.#fields) {
      const unit = unitOf(loop, key);
      setText(now, key === 'setpoint' || key === 'output' ? quantity(loop[key], unit) : exact(loop.gains[key], unit));
      const barred = key === 'output' && !manual ? 'in manual' : key === 'setpoint' && loop.setpoint_from ? `from ${loop.setpoint_from}` : '';
      input.disabled = barred !== '';
      input.placeholder = barred || 'new value';
      reset.hidden = !(loop.ordered ?? []).includes(key);
    }
  }

  /** @param {Loop} loop */
  #build(loop) {
    setText(byId('control-outcome'), '');
    const gains = Object.keys(loop.gains).sort((a, b) => usualOrder.indexOf(a) - usualOrder.indexOf(b));
    this.#fields = ['setpoint', 'output', ...gains].map((key) => ({
      key, now: el('b'), input: el('input', { id: `set-${key}`, autocomplete: 'off' }),
      reset: button('reset', () => this.#send({ [key]: 'default' }), { class: 'link', title: `Give ${key} back to the configuration` }),
    }));
    return this.#fields.map(({ key, input, now, reset }) => el('div', { class: 'field' }, el('label', { for: input.id }, key), reset, now, input));
  }
}
