// What the names in a filter stand for, and their values. It follows field.go, path.go and selector.go in
// export/filter, whose Index has written down the names and read the messages.

import { parseAddress } from './address.js';
import { didYouMean, quote } from './filter-text.js';

/** @typedef {{kind: number, number?: bigint, float?: number, address?: bigint, text?: string, name?: string, derived?: boolean}} Value text is a string of bytes; name is that of a number */
/** @typedef {Map<number, Value[]>} Column the occurrences of a field in each message that has any */
/** @typedef {{name: string, kinds: number, form: number, words?: string[], numbers?: Record<string, number>, ranked?: boolean, computed?: boolean, counts?: boolean, read: () => Promise<Column>}} FilterField */

/** Each kind of value is a bit, as in pcep.Kind. */
export const kind = { number: 1 << 1, flag: 1 << 2, word: 1 << 3, float: 1 << 5, address: 1 << 6, text: 1 << 7, bytes: 1 << 8, element: 1 << 11 };
export const numeric = kind.number | kind.flag | kind.word;
export const textual = kind.text | kind.word | kind.bytes | kind.element;
export const form = { plain: 0, time: 1, elapsed: 2 };

/** @type {[number, string][]} */
const kindNames = [
  [kind.number, 'a whole number'], [kind.flag, 'a true or false flag'], [kind.word, 'a known word'], [kind.float, 'a float'],
  [kind.address, 'an IP address'], [kind.text, 'text'], [kind.bytes, 'hex bytes'], [kind.element, 'a test of presence'],
];

/**
 * Completes "the field is ...".
 * @param {FilterField} field
 */
export function typeName(field) {
  if (field.words && field.kinds === kind.text) return 'a known word';
  if (field.form !== form.plain) return field.form === form.time ? 'time' : 'seconds';
  return kindNames.filter(([bit]) => field.kinds & bit).map(([, name]) => name).join(' or ');
}

const families = ['object', 'subobject', 'tlv'];

/** The fields of a saved file. A scope is a list of kinds of element, by their positions among the entries. */
export class Fields {
  #index;
  #part;
  #all;

  /**
   * @param {FilterIndex} index
   * @param {(name: string) => Promise<[number, ...string[]][]>} part
   */
  constructor(index, part) {
    this.#index = index;
    this.#part = part;
    this.#all = index.entries.map((_, i) => i);
    this.listed = index.listed;
    this.codes = new Map(Object.entries(index.codes));
  }

  /**
   * @param {string} name
   * @returns {FilterField | undefined}
   */
  lookup(name) {
    const named = Object.hasOwn(this.#index.named, name) && this.#index.named[name];
    if (named) return { ...named, name, read: () => (named.paths ? this.#readPaths(named.paths) : this.#readParts(named.part ? [named.part] : [])) };
    const path = this.#parsePath(name);
    if (!path) return undefined;
    const keys = (path.scopes.at(-1) ?? []).flatMap((i) => this.#index.entries[i].fields.filter(({ key }) => key === path.key));
    const kinds = keys.reduce((set, key) => set | (1 << key.kind), path.key === '' ? kind.element : 0);
    const words = kinds & kind.text ? [] : [...new Set(keys.flatMap((key) => key.words ?? []))];
    return { name, kinds, form: form.plain, words: words.length > 0 ? words : undefined, read: () => this.#readPaths([path]) };
  }

  /**
   * Says that a name is no field, and what may have been meant.
   * @param {string} name
   */
  explainUnknown(name) {
    const short = [...new Set(this.#index.entries.flatMap((entry) => entry.fields.map(({ key }) => key)))].sort();
    const [, scope, key] = /^([^.]*)\.(.*)$/.exec(name) ?? [];
    const repeated = `${scope}.${scope}_${key}`; // as for srp.id
    const hint = key !== undefined && this.lookup(repeated) ? `; did you mean ${repeated}?` : didYouMean(name, [...this.listed.map((f) => f.name), ...short]);
    return `${quote(name)} is no field${hint || '; pcepscope fields lists them'}`;
  }

  /** @type {(scope: number[], key: string) => number[]} */
  #having = (scope, key) => scope.filter((i) => this.#index.entries[i].fields.some((field) => field.key === key));

  /**
   * Returns the kinds of element that can stand within a scope. Within nothing, all can.
   * @param {number[]} scope
   */
  #inside(scope) {
    const { entries } = this.#index;
    const holds = new Set(scope.flatMap((i) => entries[i].holds ?? []));
    const fits = (/** @type {number} */ i) => (entries[i].space < 0 ? entries[i].family !== 'object' && holds.size > 0 : holds.has(entries[i].space));
    return scope.length === 0 ? this.#all : this.#all.filter(fits);
  }

  /**
   * Returns what a step of a name means within a scope: a family, or one kind of the first family that has it.
   * @param {number[]} scope
   * @param {string} step
   */
  #named(scope, step) {
    const { entries } = this.#index;
    const inFamily = (/** @type {string} */ family) =>
      scope.filter((i) => entries[i].family === family && (entries[i].key === step || step.replace(/s$/, '') === family));
    return families.map(inFamily).find((found) => found.length > 0) ?? [];
  }

  /**
   * Reads a name such as ero.sr.label. Any step that leads to the key may be left out.
   * @param {string} name
   * @returns {FieldPath | undefined}
   */
  #parsePath(name) {
    const { entries } = this.#index;
    const steps = name.split('.');
    /** @type {number[][]} */
    const scopes = [];
    let isFamily = false;
    for (const [i, step] of steps.entries()) {
      const [last, final] = [scopes.at(-1) ?? [], i === steps.length - 1];
      const [own, within] = [this.#having(last, step), this.#inside(last)];
      const [narrowed, inner] = [this.#named(last, step), this.#named(within, step)];
      const isObject = entries[inner[0]]?.family === 'object' && this.#having(inner, step).length === 0;
      if (final && own.length > 0) return { scopes: scopes.with(-1, own), key: step };
      if (isFamily && narrowed.length > 0 && narrowed.length < last.length) {
        scopes[scopes.length - 1] = narrowed;
        isFamily = false;
      } else if (final && !isObject && this.#having(within, step).length > 0) {
        return { scopes: [...scopes, this.#having(within, step)], key: step };
      } else if (inner.length > 0) {
        scopes.push(inner);
        isFamily = entries[inner[0]].key !== step;
      } else if ((final && isFamily) || !last.some((e) => entries[e].groups?.includes(step))) {
        return undefined;
      }
    }
    return { scopes, key: '' };
  }

  /** @param {FieldPath[]} paths */
  async #readPaths(paths) {
    /** @type {Column} */
    const values = new Map();
    for (const column of this.#index.columns) {
      const reaching = paths.filter((path) => path.key === column.key && reaches(path, column.entries));
      for (const { bit = 0, width = 0 } of column.key === '' ? reaching : reaching.slice(0, 1)) {
        await this.#readParts([column.part], values, (value) => (width > 0 ? bitsOf(value, bit, width) : [value]));
      }
    }
    return values;
  }

  /**
   * @param {string[]} parts
   * @param {Column} values is added to
   * @param {(value: Value) => Value[]} convert
   */
  async #readParts(parts, values = new Map(), convert = (value) => [value]) {
    for (const rows of await Promise.all(parts.map(this.#part))) {
      const needsBytes = rows.some(([, first]) => first[0] === 'r');
      const messages = new Map(needsBytes && this.#index.raw ? (await this.#part(this.#index.raw)).map(([number, bytes]) => [number, bytes.slice(1)]) : []);
      for (const [number, ...texts] of rows) {
        const all = [...values.get(number) ?? [], ...texts.flatMap((text) => convert(parseValue(text, messages.get(number) ?? '')))];
        if (all.length > 0) values.set(number, all);
      }
    }
    return values;
  }
}

/**
 * Reports whether elements that stand so are at the end of a path.
 * @param {FieldPath} path
 * @param {number[]} entries from the object inward
 */
function reaches({ scopes }, entries) {
  const last = scopes.length - 1;
  const matched = entries.slice(0, -1).reduce((n, outer) => n + Number(n < last && scopes[n].includes(outer)), 0);
  return matched === last && scopes[last].includes(entries[entries.length - 1]);
}

/**
 * Returns some bits of an element as a number, or nothing if it is too short.
 * @param {Value} element
 * @param {number} bit
 * @param {number} width
 * @returns {Value[]}
 */
function bitsOf({ text = '' }, bit, width) {
  if (bit + width > 8 * text.length) return [];
  const end = Math.ceil((bit + width) / 8);
  const bytes = [...text.slice(bit >> 3, end)].reduce((n, c) => (n << 8n) | BigInt(c.charCodeAt(0)), 0n);
  return [{ kind: kind.number, number: BigInt.asUintN(width, bytes >> BigInt(8 * end - bit - width)) }];
}

/**
 * Undoes column.add in index.go.
 * @param {string} written
 * @param {string} message its bytes
 * @returns {Value}
 */
function parseValue(written, message) {
  const [letter, text] = [written[0], written.slice(1)];
  const space = text.indexOf(' ');
  const [first, rest] = [text.slice(0, space), text.slice(space + 1)];
  switch (letter) {
    case 'n': return { kind: kind.number, number: BigInt(first), name: rest };
    case 'f': return { kind: kind.flag, number: BigInt(first) };
    case 'w': return { kind: kind.word, number: BigInt(first), name: rest, text: rest };
    case 'x': return { kind: kind.float, float: Number(text.replace('Inf', 'Infinity')) };
    case 'a': return { kind: kind.address, address: parseAddress(text)?.[0] };
    case 'r': return { kind: kind.element, text: message.slice(Number(first), Number(first) + Number(rest)) };
    case 'e': return { kind: kind.element, text };
    case 'b': return { kind: kind.bytes, text };
    default: return { kind: kind.text, text, derived: letter === 'd' };
  }
}
