// The operator "matches" takes Go's regular expressions, which this translates. It follows export/filter/search.go.

import { fromUTF8 } from './filter-text.js';

/** @type {Record<string, string>} */
const namedClasses = {
  alnum: '0-9A-Za-z', alpha: 'A-Za-z', ascii: '\\x00-\\x7f', blank: '\\t ', cntrl: '\\x00-\\x1f\\x7f', digit: '0-9', graph: '!-~', lower: 'a-z',
  print: ' -~', punct: '!-\\/:-@\\[-`\\{-~', space: '\\t-\\r ', upper: 'A-Z', word: '\\w', xdigit: '0-9A-Fa-f',
};

const piecePattern = /\\Q.*?(?:\\E|$)|\\[xpP]\{[^}]*\}|\\x..|\\[pP].|\\0[0-7]{0,2}|\\[1-7][0-7]{1,2}|\\.?|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]?|\(\?(?:P?<\w+>|[imsU-]+[:)]|.?)|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gsu;
const classPiecePattern = /\[:\^?\w+:\]|\\[xpP]\{[^}]*\}|\\x..|\\[pP].|\\[0-7]{1,3}|\\.|./gsu;

/** A mistake, in the words of Go's regexp package. */
class BadPattern extends Error {}
/** A form that Go has and browsers lack. */
class Unsupported extends Error {}

/** @param {number} code */
const character = (code) => `\\u{${code.toString(16)}}`;

/** @param {string} text */
const verbatim = (text) => [...text].map((c) => character(c.codePointAt(0) ?? 0)).join('');

/**
 * Makes each byte one character. Those from DEL up become private-use characters, which have no upper or lower case.
 * @param {string} bytes
 */
const byteCharacters = (bytes) => bytes.replace(/[\x7f-\xff]/g, (c) => String.fromCharCode(0xe000 + c.charCodeAt(0)));

/**
 * Returns tests for text and for bytes, both given as strings of bytes, or else what is wrong with the pattern.
 * Bytes are matched one by one. Text is matched by its characters, unless the pattern names a byte that is not ASCII.
 * @param {string} pattern a string of bytes
 */
export function compileMatches(pattern) {
  let namesBytes = fromUTF8(pattern).includes('\ufffd');
  const forBytes = byteCharacters(pattern).replace(/\\x([\da-fA-F]{2})|\\([23][0-7]{2})|\\[ -~]/g, (escape, hex, octal) => {
    const code = hex ? parseInt(hex, 16) : parseInt(octal, 8);
    namesBytes ||= code >= 0x7f;
    return code >= 0x7f ? byteCharacters(String.fromCharCode(code)) : escape;
  });
  try {
    const byByte = translate(forBytes);
    const byCharacter = namesBytes ? undefined : translate(fromUTF8(pattern));
    const inBytes = (/** @type {string} */ bytes) => byByte.test(byteCharacters(bytes));
    return { inBytes, inText: byCharacter ? (/** @type {string} */ bytes) => byCharacter.test(fromUTF8(bytes)) : inBytes };
  } catch (error) {
    if (error instanceof Unsupported) return `a saved file can't match ${error.message}; use pcepscope view on the capture`;
    return `this is no regular expression: ${error instanceof BadPattern ? error.message : 'invalid character class range'}`;
  }
}

/** @param {string} pattern */
function translate(pattern) {
  const [leading = '', set = '', cleared = ''] = /^\(\?([ims]*)(?:-([ims]+))?\)/.exec(pattern) ?? [];
  const flags = [...new Set(`is${set}`)].filter((flag) => !cleared.includes(flag)).join('');
  let depth = 0;
  /** @type {'nothing' | 'repeat' | 'atom'} */
  let before = 'nothing';
  const pieces = [...pattern.slice(leading.length).matchAll(piecePattern)].map(([piece]) => {
    const repeats = /^[*+?]|^\{\d/.test(piece);
    if (repeats && before !== 'atom') throw new BadPattern(before === 'repeat' ? 'invalid nested repetition operator' : 'missing argument to repetition operator');
    const [least = 0, most = least] = repeats ? piece.match(/\d+/g)?.map(Number) ?? [] : [];
    if (most > 1000 || least > most) throw new BadPattern('invalid repeat count');
    before = repeats ? 'repeat' : /^[(|]/.test(piece) ? 'nothing' : 'atom';
    depth += Number(piece[0] === '(') - Number(piece === ')');
    if (depth < 0) throw new BadPattern('unexpected )');
    return repeats ? piece : translatePiece(piece);
  });
  if (depth > 0) throw new BadPattern('missing closing )');
  return new RegExp(pieces.join(''), `${flags}u`);
}

/** @param {string} piece */
function translatePiece(piece) {
  if (/^[.|()]$/.test(piece)) return piece;
  if (piece[0] === '[') return translateClass(piece);
  if (piece.startsWith('\\Q')) return verbatim(piece.slice(2).replace(/\\E$/, ''));
  if (/^\(\?(:|P?<\w+>)$/.test(piece)) return '(?:';
  if (/^\(\?[imsU-]+[:)]$/.test(piece)) throw new Unsupported('flags that are not at the start of the pattern');
  if (piece[0] === '(') throw new BadPattern(/^\(\?[P<]/.test(piece) ? 'invalid named capture' : 'invalid or unsupported Perl syntax');
  const assertion = { '^': '^', $: '$', '\\A': '(?<![^])', '\\z': '(?![^])', '\\b': '\\b', '\\B': '\\B' }[piece];
  if (assertion) return `(?:${assertion})`;
  return piece[0] === '\\' ? `[${translateEscape(piece)}]` : verbatim(piece);
}

/** @param {string} whole */
function translateClass(whole) {
  const [, negation, members] = /^\[(\^?)(\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*)\]$/su.exec(whole) ?? [];
  if (!members) throw new BadPattern('missing closing ]');
  const pieces = [...members.matchAll(classPiecePattern)].map(([piece]) => piece);
  const isSet = (/** @type {string | undefined} */ piece) => piece === undefined || /^(\[:|\\[dDsSwWpP])/.test(piece);
  return `[${negation}${pieces.map((piece, i) => {
    if (piece.startsWith('[:^')) throw new Unsupported(piece);
    if (piece.startsWith('[:')) return namedClasses[piece.slice(2, -2)] ?? '\\p{}'; // which is refused
    if (piece === '-' && !isSet(pieces[i - 1]) && !isSet(pieces[i + 1])) return piece;
    return piece[0] === '\\' ? translateEscape(piece) : verbatim(piece);
  }).join('')}]`;
}

/**
 * Returns an escape as it may stand in a class.
 * @param {string} escape
 */
function translateEscape(escape) {
  const [letter, rest] = [escape[1], escape.slice(2).replace(/^\{(.*)\}$/, '$1')];
  if (letter === undefined) throw new BadPattern('trailing backslash at end of expression');
  if (/^[dDSwWfnrtv]$/.test(letter)) return escape;
  if (letter === 's') return '\\t\\n\\f\\r ';
  if (letter === 'a') return character(7);
  if (letter === 'x' && /^[\da-f]+$/i.test(rest)) return character(parseInt(rest, 16));
  if (/^\\(0[0-7]*|[0-7]{2,})$/.test(escape)) return character(parseInt(escape.slice(1), 8));
  if (letter === 'p' || letter === 'P') return `\\${letter}{${rest.length > 2 && rest !== 'Any' ? 'Script=' : ''}${rest}}`;
  if (/^[ -/:-@[-`{-~]$/.test(letter)) return verbatim(letter);
  throw new BadPattern('invalid escape sequence');
}
