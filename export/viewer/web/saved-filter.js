// The filter bar of a saved file.

import { Fields, kind } from './filter-fields.js';
import { scan } from './filter-lex.js';
import { Parser, mirrored } from './filter-parse.js';
import { quote } from './filter-text.js';

/** @import { Token } from './filter-lex.js' */

export class SavedFilter {
  #fields;
  #hosts;
  #messages;

  /**
   * @param {FilterIndex} index
   * @param {(name: string) => Promise<any>} part
   * @param {Record<string, string>} hosts
   * @param {Row[]} rows
   */
  constructor(index, part, hosts, rows) {
    this.#fields = new Fields(index, part);
    this.#hosts = hosts;
    this.#messages = rows.filter((row) => row.length > 0).map((row) => row.at);
  }

  /**
   * Returns the rows that pass a filter, or throws a Refusal.
   * @param {string} text
   */
  async match(text) {
    const passes = await new Parser(text, this.#fields, this.#hosts).parse()();
    return new Set(this.#messages.filter(passes));
  }

  /**
   * Returns the words that can end a filter that is being typed. It follows export/filter/complete.go.
   * @param {string} text
   * @returns {Completion}
   */
  complete(text) {
    const most = 50;
    /** @type {Token[]} */
    const before = [];
    let start = text.length;
    for (let token = scan(text, 0); token.kind !== 'end'; token = scan(text, token.end)) {
      if (token.kind === 'bad') return { start, words: [] };
      if (token.end === text.length && token.kind === 'word') start = token.start;
      else before.push(token);
    }
    const typed = text.slice(start).toLowerCase();
    const rank = (/** @type {Word} */ { name }) => {
      const lower = name.replace(/^"/, '').toLowerCase();
      return [lower === typed, lower.startsWith(typed), lower.includes(typed)].indexOf(true);
    };
    const expected = this.#expected(before);
    const words = expected.filter((word) => rank(word) >= 0).sort((a, b) => rank(a) - rank(b));
    const isUnlisted = expected === this.#fields.listed && this.#fields.lookup(typed) && words[0]?.name.toLowerCase() !== typed;
    return { start, words: [...isUnlisted ? [{ name: typed }] : [], ...words].slice(0, most) };
  }

  /**
   * Returns all that can follow some tokens.
   * @param {Token[]} before
   * @returns {Word[]}
   */
  #expected(before) {
    const last = before.at(-1);
    const words = (/** @type {string} */ list) => list.split(' ').map((name) => ({ name }));
    if (!last || ['&&', '||', '^^', '!', '(', 'any', 'all'].includes(last.operator)) return this.#fields.listed;
    if (mirrored.has(last.operator)) return this.#valuesOf(before.slice(0, -1));
    const brace = before.findLastIndex(({ operator }) => operator === '{' || operator === '}');
    if (brace > 0 && before[brace].operator === '{') return this.#valuesOf(before.slice(0, brace - 1));
    if (last.operator === 'in') return words('{');
    if (['contains', 'matches', '&'].includes(last.operator)) return [];
    const atField = this.#fields.lookup(last.text) && !mirrored.has(before.at(-2)?.operator ?? '');
    return words(atField ? '== != < <= > >= in contains matches && ||' : '&& ||');
  }

  /**
   * Returns the known values of the last field among some tokens.
   * @param {Token[]} before
   */
  #valuesOf(before) {
    const field = before.map(({ text }) => this.#fields.lookup(text)).findLast(Boolean);
    const words = field?.kinds === kind.flag ? ['true', 'false'] : field?.words ?? [];
    return words.map((word) => ({ name: scan(word, 0).end < word.length ? quote(word) : word }));
  }
}
