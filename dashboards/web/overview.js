// All loops at a glance, when there are several.

import { button, byId, el, setLevel, setText } from './dom.js';
import { count, quantity } from './format.js';
import { levelOfMode } from './roster.js';

/** @import { Loop, Status } from './types.js' */

export class Overview {
  #filter = /** @type {HTMLInputElement} */ (byId('loop-filter'));
  #tiles;

  /**
   * @param {Loop[]} loops
   * @param {(name: string) => void} choose
   */
  constructor(loops, choose) {
    this.#tiles = loops.map(({ name }) => {
      const parts = { state: el('small'), value: el('b'), setpoint: el('small') };
      const heading = el('span', {}, el('span', { class: 'flag' }, name), parts.state);
      const tile = button(heading, () => choose(name), { class: 'loop', title: name, 'data-loop': name });
      tile.append(el('span', {}, parts.value, parts.setpoint));
      return { tile, ...parts };
    });
    byId('loops').append(...this.#tiles.map(({ tile }) => tile));
    byId('overview').hidden = loops.length < 2;
    this.#filter.hidden = loops.length < 10;
  }

  /** @param {Status} status @param {string} chosen */
  show({ loops, alarms }, chosen) {
    // The gravest comes first, and so is the last to be set.
    const alarmOf = new Map(alarms.filter((alarm) => alarm.process && alarm.active).reverse().map((alarm) => [alarm.subject, alarm]));
    const wanted = this.#filter.value.trim().toLowerCase();
    let abnormal = 0;
    loops.forEach((loop, i) => {
      const { tile, state, value, setpoint } = this.#tiles[i];
      const ailing = loop.sensors.some((sensor) => sensor.state !== 'ok');
      const alarm = alarmOf.get(loop.name);
      const level = levelOfMode(loop) || alarm?.severity || (ailing ? 'warning' : '');
      if (level) abnormal++;
      setLevel(tile, level);
      setText(state, loop.mode !== 'auto' ? loop.mode : (alarm?.code ?? (ailing ? 'sensor' : '')));
      setText(value, quantity(loop.value, loop.unit));
      setText(setpoint, `set ${quantity(loop.setpoint, loop.unit)}`);
      tile.hidden = !loop.name.toLowerCase().includes(wanted);
      tile.ariaPressed = String(loop.name === chosen);
    });
    const matching = wanted ? `; the filter shows ${this.#tiles.filter(({ tile }) => !tile.hidden).length}` : '';
    setText(byId('loop-count'), `${count(loops.length, 'loop')}, ${abnormal === 0 ? 'all normal' : `${abnormal} abnormal and shown first`}${matching}`);
  }
}
