// Requests to the server, and the operator's token.

import { byId, setLevel, setText } from './dom.js';

const tokenKey = 'ballast-token';
let token = '';

/** @param {string} given */
function keepToken(given) {
  token = given;
  try {
    sessionStorage.setItem(tokenKey, given);
  } catch {
    // With storage blocked, the token lasts until the page is reloaded.
  }
}

/** Takes the token out of the address, where it would be bookmarked and shown to others. */
export function adoptToken() {
  const address = new URL(location.href);
  const given = address.searchParams.get('token');
  try {
    token = sessionStorage.getItem(tokenKey) ?? '';
  } catch {
    // As above.
  }
  if (given === null) return;
  keepToken(given);
  address.searchParams.delete('token');
  history.replaceState(null, '', address);
}

/** An answer that is not a success, with the server's cause. */
export class Refusal extends Error {
  /** @param {number} code @param {string} cause */
  constructor(code, cause) {
    super(cause);
    this.code = code;
  }
}

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function request(path, options = {}) {
  const response = await fetch(`api/v1/${path}`, { headers: token ? { Authorization: `Bearer ${encodeURIComponent(token)}` } : {}, ...options });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? `the server answered ${response.status}`);
}

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
export async function get(path, signal) {
  return (await request(path, { signal })).json();
}

/**
 * Resolves to false if the operator declines.
 * @param {boolean} refused says that the last token would not do.
 * @returns {Promise<boolean>}
 */
function askForToken(refused) {
  const dialog = /** @type {HTMLDialogElement} */ (byId('token-dialog'));
  const input = /** @type {HTMLInputElement} */ (byId('token'));
  byId('token-refused').hidden = !refused;
  input.value = dialog.returnValue = '';
  byId('token-cancel').onclick = () => dialog.close();
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      if (dialog.returnValue) keepToken(input.value.trim());
      input.value = '';
      resolve(dialog.returnValue !== '');
    }, { once: true });
  });
}

/**
 * Makes a change, asking for the token if need be, and says how it went.
 * @param {HTMLElement} outcome
 * @param {{method: string, path: string, body?: object}} change
 * @param {(answer: any) => string} describe
 * @returns {Promise<boolean>} whether it was made
 */
export async function write(outcome, { method, path, body }, describe) {
  /** @param {string} text @param {string} level */
  const say = (text, level) => {
    setText(outcome, text);
    setLevel(outcome, level);
  };
  for (let refused = false; (token && !refused) || (await askForToken(refused)); refused = true) {
    say('Waiting for the group…', '');
    try {
      say(describe(await (await request(path, { method, body: body && JSON.stringify(body) })).json()), '');
      return true;
    } catch (error) {
      if (error instanceof Refusal && error.code === 401) continue;
      say(error instanceof Refusal ? `Refused: ${error.message}.` : 'No answer from the dashboard. The change may or may not have been made.', 'warning');
      return false;
    }
  }
  say('Nothing was changed, for want of the operator’s token.', 'warning');
  return false;
}

/**
 * Posts a change to the operator's record, and says how it went.
 * @param {HTMLElement} outcome
 * @param {string} path
 * @param {object} [body]
 */
export function act(outcome, path, body) {
  return write(outcome, { method: 'POST', path, body }, ({ text, stored, needless }) => (needless
    ? `Nothing was changed: ${text}.`
    : `The group agreed: ${text}.${stored ? '' : ' It is not on disk yet, so a restart of all replicas would lose it.'}`));
}
