// The words, strings and operators of a filter. It follows export/filter/lex.go.

import { fromUTF8, quote, toUTF8 } from './filter-text.js';

/**
 * @typedef {object} Token
 * @property {'end' | 'word' | 'string' | 'symbol' | 'bad'} kind
 * @property {string} text of a string, its value; of a bad token, what is wrong
 * @property {string} bytes the same, a character for each byte
 * @property {string} operator how it would be spelled as an operator or a keyword
 * @property {number} start
 * @property {number} end
 */

/** The longer of two that begin alike comes first. */
const symbols = '=== !== == != ~= <= >= && || ^^ .. < > ! ~ & ( ) { } ,'.split(' ');

const spellings = new Map(Object.entries({
  and: '&&', or: '||', xor: '^^', not: '!', bitwise_and: '&', bitand: '&', '~': 'matches',
  eq: '==', any_eq: '==', all_eq: '===', ne: '!=', all_ne: '!=', any_ne: '!==', '~=': '!==',
  lt: '<', le: '<=', gt: '>', ge: '>=',
}));

/** @type {Record<string, string>} */
const strayCharacters = {
  '=': 'write == to compare', '|': 'write || for or', '[': 'slices are not supported; use contains or matches',
  '“': 'write a straight quote: "', '”': 'write a straight quote: "',
};

/**
 * @param {Token['kind']} kind
 * @param {string} text
 * @param {number} start
 * @param {number} end
 * @returns {Token}
 */
export function newToken(kind, text, start, end, bytes = toUTF8(text)) {
  const lower = kind === 'word' || kind === 'symbol' ? text.toLowerCase() : '';
  return { kind, text, bytes, operator: spellings.get(lower) ?? lower, start, end };
}

/**
 * Returns the first token of a text from a place on.
 * @param {string} text
 * @param {number} from
 */
export function scan(text, from) {
  const rest = text.slice(from).trimStart();
  const at = text.length - rest.length;
  if (rest === '') return newToken('end', '', at, at);
  if (/^(["']|[rR]")/.test(rest)) return scanString(text, at);
  const symbol = symbols.find((s) => rest.startsWith(s));
  if (symbol) return newToken('symbol', symbol, at, at + symbol.length);
  const word = /^[\p{L}\p{Nd}_.:/+-]*/u.exec(rest)?.[0].split('..')[0];
  if (word) return newToken('word', word, at, at + word.length);
  const [character] = rest;
  const cause = strayCharacters[character] ?? `'${quote(character).slice(1, -1)}' has no meaning here; put text in double quotes`;
  return newToken('bad', cause, at, at + character.length);
}

/**
 * @param {string} text
 * @param {number} start
 */
function scanString(text, start) {
  const raw = /[rR]/.test(text[start]);
  const closer = text[start + Number(raw)];
  let bytes = '';
  for (let at = start + Number(raw) + 1; at < text.length;) {
    const [character, next] = text.slice(at, at + 3);
    if (character === closer) return newToken('string', fromUTF8(bytes), start, at + 1, bytes);
    const plain = character !== '\\' || next === undefined ? character : raw && character + next;
    const [value, length] = plain ? [toUTF8(plain), plain.length] : unescape(text.slice(at), closer);
    if (value === undefined) return newToken('bad', 'this is no escape; write \\\\ for a backslash, or a raw string: r"..."', at, at + 1);
    bytes += value;
    at += length;
  }
  return newToken('bad', 'this string has no closing quote', start, text.length);
}

/**
 * Reads one of Go's escapes. Returns its bytes and its length.
 * @param {string} text
 * @param {string} closer
 * @returns {[string | undefined, number]}
 */
function unescape(text, closer) {
  const [whole = '', hex, octal, code] = /^\\(?:x([\da-fA-F]{2})|([0-3][0-7]{2})|(u[\da-fA-F]{4}|U[\da-fA-F]{8}))/.exec(text) ?? [];
  if (hex || octal) return [String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal, 8)), whole.length];
  const point = code ? parseInt(code.slice(1), 16) : NaN;
  if (point <= 0x10ffff && (point < 0xd800 || point > 0xdfff)) return [toUTF8(String.fromCodePoint(point)), whole.length];
  return [`\x07\b\f\n\r\t\v\\${closer}`[`abfnrtv\\${closer}`.indexOf(text[1])], 2];
}
