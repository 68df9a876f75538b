// The values that are written in a filter, and how they compare. It follows export/filter/literal.go.

import { parseAddress } from './address.js';
import { form, kind, numeric, typeName } from './filter-fields.js';
import { didYouMean, equalFold, fromUTF8, quote } from './filter-text.js';

/** @import { FilterField, Value } from './filter-fields.js' */
/** @import { Token } from './filter-lex.js' */

/**
 * A value in a filter, read in each way that suits its field. A router's name stands for several ranges of addresses.
 * @typedef {{token: Token, number?: bigint, float?: number, ranges?: [bigint, bigint][], bytes?: string}} Literal
 */
/** @typedef {{hosts: Record<string, string>, codes: Map<string, number>}} Vocabulary */

/**
 * Returns the sign of a comparison. NaN stands for values that have no order.
 * @type {<T>(a: T, b: T) => number}
 */
const compare = (a, b) => (a === undefined || b === undefined || a === null || b === null ? NaN : Number(a > b) - Number(a < b));

/** @type {(a: number, b: number) => number} */
const compareFloats = (a, b) => (Number.isNaN(a) === Number.isNaN(b) ? compare(a, b) : NaN);

/**
 * Returns a literal, or else why the token is none.
 * @param {FilterField} field
 * @param {Token} token
 * @param {Vocabulary} vocabulary
 * @returns {Literal | string}
 */
export function parseLiteral(field, token, { hosts, codes }) {
  const { name, kinds, words } = field;
  const { text } = token;
  if (field.form !== form.plain) return parseTime(field, token);
  if (kinds & kind.element) return `${name} has no value of its own; compare one of its fields, which pcepscope fields ${name} lists`;
  const truth = kinds & kind.flag ? ['false', 'true'].indexOf(text.toLowerCase()) : -1;
  const isWord = words?.some((word) => equalFold(word, text));
  const code = field.numbers?.[text.toLowerCase()] ?? (kinds & kind.word ? codes.get(text.toLowerCase()) : undefined);
  /** @type {Literal} */
  const literal = {
    token, number: truth >= 0 ? BigInt(truth) : parseWhole(text), float: parseFloat32(text), bytes: parseBytes(token),
    ranges: kinds & kind.address ? parseRanges(text, hosts) : undefined,
  };
  if (isWord || field.ranked) literal.number = !isWord || code === undefined ? undefined : BigInt(code);
  const suits = isWord || literal.ranges || (kinds & kind.bytes && (token.kind === 'string' || isHex(token))) ||
    (literal.number !== undefined && (kinds & numeric || (kinds & kind.address && text[0] === '0'))) ||
    (literal.float !== undefined && kinds & kind.float) || (!words && kinds & (kind.text | kind.word));
  if (suits) return literal;
  const hint = didYouMean(text, words ?? []);
  if (!hint && words && !(kinds & kind.number)) return `${name} is one of ${words.join(', ')}, and not ${quote(text)}`;
  return `${name} is ${typeName(field)}, and ${quote(text)} is not${hint}`;
}

/**
 * Reads a number of 64 bits as Go writes it.
 * @param {string} text
 */
export function parseWhole(text) {
  if (!/^(0x(_?[\da-f])+|0b(_?[01])+|0o?(_?[0-7])+|0|[1-9](_?\d)*)$/i.test(text)) return undefined;
  const n = BigInt(text.replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
  return n < 2n ** 64n ? n : undefined;
}

/**
 * Rounds as the wire's values were, or 0.1 would equal none of them.
 * @param {string} text
 */
function parseFloat32(text) {
  if (/^nan$/i.test(text)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  const x = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Math.fround(Number(text)) : NaN;
  return Number.isFinite(x) ? x : undefined;
}

/** @param {Token} token */
const hexDigits = ({ text }) => text.replace(/^0x/, '').replace(/[:.-]/g, '');

/** @param {Token} token */
const isHex = (token) => token.kind === 'word' && /^([\da-f]{2})*$/i.test(hexDigits(token));

/**
 * Reads 0a:0b:0c or 0x0a0b0c. Other text stands for its own bytes.
 * @param {Token} token
 */
export const parseBytes = (token) => (isHex(token) ? hexDigits(token).replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16))) : token.bytes);

/**
 * @param {string} text an address, a prefix or the name of a router
 * @param {Record<string, string>} hosts
 */
function parseRanges(text, hosts) {
  const texts = parseAddress(text) ? [text] : Object.keys(hosts).filter((address) => equalFold(hosts[address], text));
  return texts.length > 0 ? texts.map((address) => parseAddress(address) ?? /** @type {[bigint, bigint]} */ ([0n, -1n])) : undefined;
}

/** @type {Record<string, bigint>} */
const nanosecondsIn = { ns: 1n, us: 1000n, µs: 1000n, μs: 1000n, ms: 10n ** 6n, s: 10n ** 9n, m: 60n * 10n ** 9n, h: 3600n * 10n ** 9n };

/** @type {(whole: string, fraction: string | undefined, unit: bigint) => bigint} */
const scaled = (whole, fraction = '', unit) => (BigInt(whole + fraction || 0) * unit) / 10n ** BigInt(fraction.length);

/**
 * Reads a duration as Go writes it, such as 1m30s, in nanoseconds.
 * @param {string} text
 */
function parseDuration(text) {
  const terms = [...text.matchAll(/(?=\.?\d)(\d*)(?:\.(\d*))?(ns|us|µs|μs|ms|s|m|h)/g)];
  if (terms.length === 0 || terms.map(([term]) => term).join('') !== text.replace(/^[+-]/, '')) return undefined;
  return text[0] === '-' ? 0n : terms.reduce((sum, [, whole, fraction, unit]) => sum + scaled(whole, fraction, nanosecondsIn[unit]), 0n);
}

/**
 * Reads a time in UTC, or with its zone, in nanoseconds since 1970.
 * @param {string} written
 */
function parseInstant(written) {
  const months = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
  const text = written.replace(/ UTC$/, '').replace(/^([a-z]{3}) +(\d\d?), (\d{4})(?= )/i, (_, month, day, year) =>
    `${year}-${String(months.indexOf(month.toLowerCase()) + 1).padStart(2, '0')}-${day.padStart(2, '0')}`);
  const [, date, hour = '0', rest = ':00:00', fraction, zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([01]?\d|2[0-3])(:\d\d:\d\d)(?:[.,](\d+))?(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const milliseconds = Date.parse(`${date}T${hour.padStart(2, '0')}${rest}${zone}`);
  if (Number.isNaN(milliseconds) || !new Date(`${date}T00:00:00Z`).toISOString().startsWith(date)) return undefined;
  return milliseconds < 0 ? 0n : BigInt(milliseconds) * nanosecondsIn.ms + scaled('', fraction, nanosecondsIn.s);
}

/**
 * @param {FilterField} field
 * @param {Token} token
 * @returns {Literal | string}
 */
function parseTime({ name, form: wanted }, token) {
  const { text } = token;
  const number = wanted !== form.time ? parseDuration(text) ?? parseDuration(`${text}s`) : parseInstant(text);
  if (number !== undefined) return { token, number };
  return `${name} is ${wanted !== form.time ? 'in seconds, such as 90.5 or 2m' : 'a time, such as "2026-01-31 14:03:07"'}, and ${quote(text)} is not`;
}

/**
 * Returns the sign of a value minus a literal.
 * @param {Value} value
 * @param {Literal} literal
 */
export function orderLiteral(value, literal) {
  const { token, number, float, bytes } = literal;
  switch (value.kind) {
    case kind.float: return float === undefined ? NaN : compareFloats(value.float ?? 0, float);
    case kind.address: return orderAddress(value.address ?? 0n, literal);
    case kind.text: return orderText(value, token);
    case kind.bytes: return compare(value.text, bytes);
    default: return number === undefined && value.name && equalFold(value.name, token.text) ? 0 : compare(value.number, number);
  }
}

/**
 * Returns a name as people see it. Some routers count a C string's end into it.
 * @param {string} name
 */
export const withoutClosingNULs = (name) => name.replace(/\0+$/, '');

/**
 * @param {Value} value
 * @param {Token} token
 */
function orderText({ text = '', derived }, token) {
  const same = (derived && equalFold(fromUTF8(text), token.text)) || withoutClosingNULs(text) === token.bytes;
  return same ? 0 : compare(text, token.bytes);
}

/**
 * @param {bigint} address
 * @param {Literal} literal
 */
function orderAddress(address, { ranges = [], number }) {
  const isIPv6 = (/** @type {bigint} */ a) => a >> 128n > 0n;
  if (ranges.some(([first, last]) => first <= address && address <= last)) return 0;
  if (ranges.length === 1 && isIPv6(ranges[0][0]) === isIPv6(address)) return compare(address, ranges[0][0]);
  return isIPv6(address) ? NaN : compare(address, number); // tshark has some addresses as numbers
}

/**
 * Returns the sign of one value minus another.
 * @param {Value} a
 * @param {Value} b
 */
export function orderValues(a, b) {
  if (a.kind & numeric && b.kind & numeric) return compare(a.number, b.number);
  if (a.kind !== b.kind) return NaN;
  if (a.kind === kind.float) return compareFloats(a.float ?? 0, b.float ?? 0);
  return a.kind === kind.address ? compare(a.address, b.address) : compare(a.text, b.text);
}
