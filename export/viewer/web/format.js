import { h } from './dom.js';

/** @param {number} n */
export const number = (n) => n.toLocaleString('en-US');

/** @type {(n: number, one: string, many?: string) => string} */
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

/** @param {number} n */
export const leafCount = (n) => count(n, 'leaf', 'leaves');

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 1) return `${Number((seconds * 1000).toPrecision(seconds < 0.01 ? 2 : 3))} ms`;
  if (seconds < 100) return `${Number(seconds.toPrecision(3))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/**
 * Returns the date and time in UTC, as "2026-01-31 14:03:07.250".
 * @param {Info} info
 * @param {number} offset
 */
export function dateTime(info, offset) {
  // Date.parse would drop what is finer than a millisecond, and the sum could be one too low.
  const [, whole, fraction = '0'] = /^([^.Z]*)(\.\d+)?/.exec(info.start) ?? [];
  const time = new Date(Date.parse(`${whole}Z`) + Math.floor((Number(fraction) + offset) * 1000 + 1e-6));
  return Number.isNaN(time.getTime()) ? '' : time.toISOString().slice(0, -1).replace('T', ' ');
}

/** @type {(info: Info, offset: number) => string} */
export const clock = (info, offset) => dateTime(info, offset).slice(-12);

/** @param {LSP} lsp */
export const lspName = (lsp) => lsp.name || `PLSP-ID ${lsp.plsp_id}`;

/** @param {{label: number, to_allocate?: boolean}} label */
export const labelText = (label) => (label.to_allocate ? 'to allocate' : String(label.label));

/** Orders names so that 10.0.0.9 comes before 10.0.0.10. */
export const byName = new Intl.Collator('en', { numeric: true }).compare;

/** Each state has a shape of its own, so that nothing rests on color. */
const glyphs = {
  up: '●', degraded: '◐', broken: '✕', unknown: '?', absent: '○', error: '✕', warning: '▲', note: 'i',
};

/** @param {Health | Severity} state */
export const glyph = (state) => h('span', { class: `glyph ${state}`, role: 'img', 'aria-label': state, title: state }, glyphs[state]);

/** @param {string} status */
export const isUp = (status) => status === 'up' || status === 'active';

/**
 * Returns the class that gives a type of message its color.
 * @param {Row} row
 */
export function tone(row) {
  if (/^(PCErr|Malformed|Close|TCP RST)$/.test(row.type)) return 'tone-bad';
  if (row.length === 0) return 'tone-event';
  if (row.type === 'Keepalive') return 'tone-quiet';
  return /^(PCUpd|PCInitiate|PCReq)$/.test(row.type) ? 'tone-ask' : 'tone-tell';
}
