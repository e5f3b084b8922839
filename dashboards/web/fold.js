// Folds a flood of alarms or events of one kind into one row.

import { el } from './dom.js';

/**
 * Puts a flood of one kind into one group, so that a fault that strikes a hundred
 * loops does not bury its own cause. Every other item is a group by itself.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} kindOf
 */
export function fold(items, kindOf) {
  const flood = 5;
  /** @type {Map<string, T[]>} */
  const kinds = new Map();
  for (const item of items) kinds.get(kindOf(item))?.push(item) || kinds.set(kindOf(item), [item]);
  return items.flatMap((item) => {
    const alike = kinds.get(kindOf(item)) ?? [];
    return alike.length < flood ? [[item]] : alike[0] === item ? [alike] : [];
  });
}

/** @param {{text: string}[]} group */
export function words([first, ...rest]) {
  if (rest.length === 0) return el('span', {}, first.text);
  return el('details', {}, el('summary', {}, `${first.text}, `, el('b', {}, `and ${rest.length} more like it`)), ...rest.map(({ text }) => el('p', {}, text)));
}
