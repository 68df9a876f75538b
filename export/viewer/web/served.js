import { Refusal } from './util.js';

/** A request that did not reach the server, or whose answer did not come back. */
export class NoAnswer extends Error {}

/** @param {unknown} cause */
function noAnswer(cause) {
  throw new NoAnswer('no answer', { cause });
}

/** How long a poll may take, in milliseconds. A tunnel that has died gives no error by itself. */
const pollPatience = 15_000;

/**
 * @param {string} route
 * @param {object} query
 * @param {AbortSignal} [signal]
 */
async function get(route, query = {}, signal = undefined) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const response = /** @type {Response} */ (await fetch(`api/${route}?${new URLSearchParams(given)}`, { signal }).catch(noAnswer));
  if (response.ok) return response.json().catch(noAnswer);
  if (response.status >= 500) noAnswer(response.statusText);
  if (response.headers.get('Content-Type') !== 'application/json') throw new Error(await response.text());
  const { error, place } = await response.json();
  throw new Refusal(error, place);
}

/** @type {Source} */
export const served = {
  saved: false,
  info: () => get('info', {}, AbortSignal.timeout(pollPatience)),
  messages: (query) => get('messages', query),
  detail: (at) => get(`messages/${at}`),
  lsps: (query) => get('lsps', query),
  lspHistory: (id, at) => get(`lsps/${id}`, { at }),
  changes: (id, query) => get(`lsps/${id}/changes`, query),
  labels: (query) => get('labels', query),
  sessions: (query) => get('sessions', query),
  attempts: (query) => get('attempts', query),
  findings: (query) => get('findings', query),
  outages: (query) => get('outages', query),
  lostLeaves: (id, query) => get(`outages/${id}/leaves`, query),
  complete: (text) => get('complete', { text }),
};
