// The buttons that break things.

import { write } from './api.js';
import { button, byId, el, fill, setText } from './dom.js';
import { duration, list } from './format.js';
import { slotsOf } from './roster.js';

/** @import { Frame, Loop, Status } from './types.js' */

const processFaults = {
  lie: 'Tells everyone the same wrong readings, state and command.',
  equivocate: 'Tells different peers different things, in every round.',
  split: 'Colludes to make healthy replicas disagree. Accomplices are added for you.',
  usurp: 'Lies, and claims its slot even after it is replaced, in concert with others that do.',
  miscommand: 'Lies to the voter alone.',
  slander: 'Misreports what its peers said, and accuses them all.',
  babble: 'Floods with malformed, replayed and misattributed frames.',
  omit: 'Drops some frames, to some peers.',
  skip: 'Drops some frames, to all peers alike.',
  late: 'Sends near or after the deadlines.',
  slow: 'Sends every frame about a round late, to all peers alike.',
  crash: 'Is killed with SIGKILL, and restarts from its checkpoint.',
  corrupt: 'Has every variable overwritten at random, once.',
  forge: 'Is given a wrong state with right check words, once.',
  disk: 'Cannot write its checkpoint.',
  clock: 'Has its wall clock stepped 10 s forward.',
};
const sensorFaults = {
  stuck: 'Repeats its last reading.', drift: 'Drifts away from the truth.', spike: 'Sends a wild reading now and then.', dead: 'Goes silent.',
};
const plantFaults = {
  dislodge: 'The loop’s probes fall out of the process.', jam: 'The actuator sticks where it is.', weld: 'The actuator sticks fully on, as a welded relay does.',
  trigger: 'The chosen input turns on, as when a door is opened.',
};
const strikesOnce = ['crash', 'corrupt', 'forge'];

/** @param {string} id */
const select = (id) => /** @type {HTMLSelectElement} */ (byId(id));

/**
 * Returns each slot's active replica, or its primary if it has none.
 * @param {Status} status
 */
function activeOf(status) {
  return slotsOf(status).map(({ processes }) => (processes.find((p) => p.seated) ?? processes[0]).id);
}

export class Faults {
  #status;
  #loop = '';

  /** @param {Status} status */
  constructor(status) {
    this.#status = status;
    // A slot stands for whoever fills it, so a second click strikes the spare that took over.
    select('fault-target').append(
      el('optgroup', { label: 'Whoever fills a slot' }, ...slotsOf(status).map(({ name }, i) => el('option', { value: `slot ${i}` }, `slot ${name}`))),
      el('optgroup', { label: 'By name' }, el('option', { value: 'all' }, 'every process'), ...status.processes.map((p) => el('option', {}, p.id))));
    byId('process-faults').append(...this.#buttons(processFaults, (kind) => this.#processes(kind)));
    byId('sensor-faults').append(...this.#buttons(sensorFaults, () => [select('fault-sensor').value]));
    byId('plant-faults').append(...this.#buttons(plantFaults, (kind) => [kind === 'trigger' ? select('fault-input').value : `loop:${this.#loop}`]));
    const contacts = status.inputs.filter(({ name, binary, compute }) => binary && !compute && !name.endsWith('.reported'));
    select('fault-input').append(...contacts.map(({ name }) => el('option', { value: `input:${name}` }, name)));
    byId('input-part').hidden = contacts.length === 0;
    byId('plant-faults').lastElementChild?.toggleAttribute('disabled', contacts.length === 0);
    const t = status.tolerate;
    byId('stories').append(
      this.#story('collude', t > 1 ? `${t} liars collude` : 'One equivocates', t > 1 ? 'they get cut off' : 'it gets cut off',
        () => this.#inject('split', this.#processes('split', activeOf(this.#status)[0]))),
      this.#story('scramble', 'Corrupt all state', 'heals by itself', () => this.#inject('corrupt', ['all'])),
      this.#story('overwhelm', `Kill ${t + 1} slots`, 'it fails safe',
        () => this.#inject('crash', slotsOf(this.#status).slice(-t - 1).flatMap((slot) => slot.processes.map((p) => p.id)))));
    byId('clear-faults').addEventListener('click', () => write(byId('fault-outcome'), { method: 'DELETE', path: 'faults' }, () => 'Every injected fault is cleared.'));
  }

  /** @param {string} id @param {string} title @param {string} outcome @param {() => void} action */
  #story(id, title, outcome, action) {
    const story = button(el('b', {}, title), action, { id });
    story.append(el('small', {}, outcome));
    return story;
  }

  /** @param {Record<string, string>} kinds @param {(kind: string) => string[]} targets */
  #buttons(kinds, targets) {
    return Object.entries(kinds).map(([kind, title]) => {
      const choice = button(kind, () => this.#inject(kind, targets(kind)), { title, 'data-kind': kind, 'aria-describedby': 'fault-outcome' });
      for (const type of ['pointerenter', 'focus']) choice.addEventListener(type, () => setText(byId('fault-hint'), `${kind}: ${title}`));
      return choice;
    });
  }

  /** @param {string} kind @param {string} [choice] */
  #processes(kind, choice = select('fault-target').value) {
    const { processes, tolerate } = this.#status;
    const active = activeOf(this.#status);
    const id = choice.startsWith('slot ') ? active[Number(choice.slice('slot '.length))] : choice;
    if (kind !== 'split' || id === 'all') return [id];
    // Alone, a liar causes no disagreement. It gets as many accomplices as the group can mask.
    const own = processes.find((p) => p.id === id)?.slot;
    const others = processes.filter((p) => active.includes(p.id) && p.slot !== own).map((p) => p.id);
    return [id, ...others.slice(others.length - (tolerate - 1))];
  }

  /** @param {string} kind @param {string[]} target */
  #inject(kind, target) {
    const lasting = strikesOnce.includes(kind) ? {} : { for: select('fault-for').value };
    write(byId('fault-outcome'), { method: 'POST', path: 'faults', body: { kind, target, ...lasting } }, () => `Injected ${kind} into ${list(target)}.`);
  }

  /** @param {Frame} frame @param {Loop} loop */
  show(frame, loop) {
    [this.#status, this.#loop] = [frame.status, loop.name];
    byId('break').hidden = !frame.injection || !frame.writable;
    byId('sensor-part').hidden = !frame.simulated;
    fill(byId('fault-sensor'), loop.name, () => loop.sensors.map(({ name }) => el('option', { value: `sensor:${loop.name}/${name}` }, name)));
    const lasting = frame.faults.filter(({ kind }) => !strikesOnce.includes(kind)).map(({ kind, target, until }) =>
      `▼ ${target}: ${kind}, ${duration(Math.max(Math.ceil((Date.parse(until) - Date.parse(frame.now)) / 1000), 1) * 1000)} left`);
    fill(byId('faults'), lasting, () => lasting.map((text) => el('li', {}, text)));
  }
}
