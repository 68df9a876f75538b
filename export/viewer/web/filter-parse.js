// A saved file can't run the filter engine in Go, so it has this one, which follows parse.go and relation.go in
// export/filter. testdata/filters.txt holds the two to the same results and hints.

import { parseAddress } from './address.js';
import { form, kind, numeric, textual, typeName } from './filter-fields.js';
import { scan } from './filter-lex.js';
import { orderLiteral, orderValues, parseBytes, parseLiteral, parseWhole, withoutClosingNULs } from './filter-literal.js';
import { compileMatches } from './filter-regexp.js';
import { didYouMean, fromUTF8, quote, toUTF8 } from './filter-text.js';
import { Refusal } from './util.js';

/** @import { Fields, FilterField, Value } from './filter-fields.js' */
/** @import { Token } from './filter-lex.js' */
/** @typedef {() => Promise<(message: number) => boolean>} Test unpacks the values that it needs, and then tells which messages pass */

/** Every comparison, with the one that holds when its sides are swapped. */
export const mirrored = new Map(Object.entries({ '==': '==', '!=': '!=', '===': '===', '!==': '!==', '<': '>', '<=': '>=', '>': '<', '>=': '<=' }));

/** @type {Record<string, (sign: number) => boolean>} */
const accepted = {
  '==': (sign) => sign === 0, '===': (sign) => sign === 0, '!=': (sign) => sign !== 0, '!==': (sign) => sign !== 0,
  '<': (sign) => sign < 0, '<=': (sign) => sign <= 0, '>': (sign) => sign > 0, '>=': (sign) => sign >= 0,
};

const connectives = ['||', '^^', '&&'];
const functions = ['count', 'len', 'lower', 'upper'];
const maxDepth = 100;

/** @type {(token: Token, cause: string) => Refusal} */
const mistake = (token, cause) => new Refusal(cause, [token.start, token.end]);

/**
 * As in Wireshark one occurrence is enough, except for != and ===.
 * @type {(operator: string, quantifier: string) => boolean}
 */
const needsAll = (operator, quantifier) => quantifier === 'all' || (quantifier === '' && (operator === '!=' || operator === '==='));

/**
 * Fails a message that lacks the field, whatever the predicate.
 * @type {(field: FilterField, all: boolean, holds: (value: Value) => boolean) => Test}
 */
const quantify = (field, all, holds) => async () => {
  const column = await field.read();
  return (message) => column.get(message)?.[all ? 'every' : 'some'](holds) ?? false;
};

/** @type {(test: Test) => Test} */
const not = (test) => async () => {
  const passes = await test();
  return (message) => !passes(message);
};

/** @type {(field: FilterField, name: string, kinds: number, change: (value: Value) => Omit<Value, 'kind'>) => FilterField} */
const derive = (field, name, kinds, change) => ({
  name, kinds, form: form.plain,
  read: async () => new Map([...await field.read()].map(([message, values]) => [message, values.map((value) => ({ kind: kinds, ...change(value) }))])),
});

export class Parser {
  #text;
  #fields;
  #vocabulary;
  #token;
  #depth = 0;

  /**
   * @param {string} text
   * @param {Fields} fields
   * @param {Record<string, string>} hosts
   */
  constructor(text, fields, hosts) {
    this.#text = text;
    this.#fields = fields;
    this.#vocabulary = { hosts, codes: fields.codes };
    this.#token = scan('', 0);
  }

  /**
   * Throws a Refusal at the first mistake.
   * @returns {Test}
   */
  parse() {
    this.#next();
    if (this.#atEnd()) return async () => () => true;
    const test = this.#expression(0);
    if (this.#token.operator === ')') throw mistake(this.#token, 'this parenthesis closes nothing');
    if (!this.#atEnd()) throw mistake(this.#token, `want an operator here, such as == or &&${didYouMean(this.#token.text, ['contains', 'matches'])}`);
    return test;
  }

  #atEnd() {
    return this.#token.kind === 'end';
  }

  /** Returns the current token and moves on. */
  #next() {
    const token = this.#token;
    this.#token = this.#peek();
    if (this.#token.kind === 'bad') throw mistake(this.#token, this.#token.text);
    return token;
  }

  #peek(after = this.#token) {
    return scan(this.#text, after.end);
  }

  /** @param {string} operator */
  #accept(operator) {
    return this.#token.operator === operator && Boolean(this.#next());
  }

  /** @param {string} operator */
  #expect(operator) {
    if (!this.#accept(operator)) throw mistake(this.#token, `want ${operator} here`);
  }

  /**
   * @template T
   * @param {() => T} parse
   */
  #nested(parse) {
    if (++this.#depth > maxDepth) throw mistake(this.#token, `nested more than ${maxDepth} deep, which is the limit`);
    const result = parse();
    this.#depth--;
    return result;
  }

  /**
   * @param {number} level
   * @returns {Test}
   */
  #expression(level) {
    if (level === connectives.length) return this.#nested(() => this.#term());
    const parts = [this.#expression(level + 1)];
    while (this.#accept(connectives[level])) parts.push(this.#expression(level + 1));
    return async () => {
      const tests = await Promise.all(parts.map((part) => part()));
      return (message) => {
        const passed = tests.filter((passes) => passes(message)).length;
        return [passed > 0, passed % 2 === 1, passed === tests.length][level];
      };
    };
  }

  /** @returns {Test} */
  #term() {
    if (this.#accept('!')) return not(this.#nested(() => this.#term()));
    if (this.#token.operator === '(' && !this.#atMaskedOperand()) {
      this.#next();
      const test = this.#expression(0);
      this.#expect(')');
      return test;
    }
    const swapped = mirrored.get(this.#peek().operator);
    if (swapped && this.#atValue()) {
      const [value] = [this.#next(), this.#next()];
      return this.#comparison(this.#operand(), swapped, '', value);
    }
    const quantifier = this.#token.operator;
    const quantified = this.#accept('any') || this.#accept('all');
    return this.#relation(this.#operand(), quantified ? quantifier : '');
  }

  /** Looks ahead for "(field & mask) ==". */
  #atMaskedOperand() {
    const ahead = [this.#peek()];
    while (ahead.length < 5) ahead.push(this.#peek(ahead[ahead.length - 1]));
    return ahead[1].operator === '&' && ahead[3].operator === ')' && mirrored.has(ahead[4].operator);
  }

  /** Reports whether the token can't be a field. */
  #atValue() {
    const { kind: what, text } = this.#token;
    return what === 'string' || (what === 'word' && (text[0] <= '9' || (!text.includes('/') && parseAddress(text) !== undefined)));
  }

  /** @returns {FilterField} */
  #operand() {
    return this.#nested(() => {
      const field = this.#plainOperand();
      if (!this.#accept('&')) return field;
      const token = this.#next();
      const mask = parseWhole(token.text);
      if (mask === undefined || !(field.kinds & numeric)) throw mistake(token, '& wants a field that is a number, and then a number');
      return { ...derive(field, field.name, kind.number, ({ number = 0n }) => ({ number: number & mask })), computed: true };
    });
  }

  #plainOperand() {
    const name = this.#next();
    if (name.operator !== '(' && name.kind !== 'word') throw mistake(name, 'want the name of a field here');
    if (name.operator === '(' || this.#accept('(')) {
      const field = name.operator === '(' ? this.#operand() : this.#call(name, this.#operand());
      this.#expect(')');
      return field;
    }
    const field = this.#fields.lookup(name.text);
    if (!field) throw mistake(name, this.#fields.explainUnknown(name.text));
    return field;
  }

  /**
   * @param {Token} token the name of a function
   * @param {FilterField} field
   * @returns {FilterField}
   */
  #call(token, field) {
    const name = `${token.text}(${field.name})`;
    if (token.text === 'count') {
      const read = async () => new Map([...await field.read()].map(([message, { length }]) => [message, [{ kind: kind.number, number: BigInt(length) }]]));
      return { name, kinds: kind.number, form: form.plain, computed: true, counts: true, read };
    }
    if (!functions.includes(token.text)) throw mistake(token, `${quote(token.text)} is no function; there are ${functions.join(', ')}`);
    if (!(field.kinds & textual)) throw mistake(token, `${token.text} works on text and bytes, and ${field.name} is ${typeName(field)}`);
    if (token.text === 'len') return derive(field, name, kind.number, ({ text = '' }) => ({ number: BigInt(text.length) }));
    return derive(field, name, kind.text, ({ text = '' }) => ({ text: toUTF8(fromUTF8(text)[token.text === 'lower' ? 'toLowerCase' : 'toUpperCase']()) }));
  }

  /**
   * @param {FilterField} field
   * @param {string} quantifier
   * @returns {Test}
   */
  #relation(field, quantifier) {
    const { operator } = this.#token;
    if (operator === 'contains' || operator === 'matches') return quantify(field, quantifier === 'all', this.#search(field));
    if (this.#accept('in')) return quantify(field, quantifier === 'all', this.#set(field));
    if (operator === '!' && this.#peek().operator === 'in') {
      this.#next();
      return not(this.#relation(field, quantifier));
    }
    if (!mirrored.has(operator)) {
      if (quantifier) throw mistake(this.#token, `want a comparison after ${quantifier}`);
      return quantify(field, false, (value) => !field.computed || value.number !== 0n);
    }
    this.#next();
    return this.#atField(field) ? this.#compareFields(field, operator, quantifier) : this.#comparison(field, operator, quantifier, this.#value());
  }

  /**
   * Tells a second field from a value that is not quoted, as in "from == pcc".
   * @param {FilterField} left
   */
  #atField(left) {
    const token = this.#token;
    if (token.kind !== 'word') return false;
    const mayBeField = token.text.includes('.') || typeof parseLiteral(left, token, this.#vocabulary) === 'string';
    return this.#peek().operator === '(' || (mayBeField && this.#fields.lookup(token.text) !== undefined);
  }

  /**
   * @param {FilterField} left
   * @param {string} operator
   * @param {string} quantifier
   * @returns {Test}
   */
  #compareFields(left, operator, quantifier) {
    const [token, right] = [this.#token, this.#operand()];
    if (left.form !== right.form || !(left.kinds & right.kinds || (left.kinds & numeric && right.kinds & numeric))) {
      throw mistake(token, `${left.name} is ${typeName(left)}, and ${right.name} is ${typeName(right)}`);
    }
    const each = needsAll(operator, quantifier) ? 'every' : 'some';
    return async () => {
      const [lefts, rights] = await Promise.all([left.read(), right.read()]);
      return (message) => lefts.get(message)?.[each]((a) => rights.get(message)?.[each]((b) => accepted[operator](orderValues(a, b)))) ?? false;
    };
  }

  #value() {
    const token = this.#next();
    if (token.kind !== 'word' && token.kind !== 'string') throw mistake(token, 'want a value here');
    return token;
  }

  /**
   * @param {FilterField} field
   * @param {Token} token
   */
  #literal(field, token) {
    const literal = parseLiteral(field, token, this.#vocabulary);
    if (typeof literal === 'string') throw mistake(token, literal);
    return literal;
  }

  /**
   * @param {FilterField} field
   * @param {string} operator
   * @param {string} quantifier
   * @param {Token} token
   */
  #comparison(field, operator, quantifier, token) {
    const literal = this.#literal(field, token);
    if (field.counts && !accepted[operator](1) && (!literal.number || (literal.number === 1n && operator === '<'))) {
      throw mistake(token, `as in Wireshark, a field that is absent has no count; write !${field.name.slice('count('.length, -1)}`);
    }
    return quantify(field, needsAll(operator, quantifier), (value) => accepted[operator](orderLiteral(value, literal)));
  }

  /**
   * @param {FilterField} field
   * @returns {(value: Value) => boolean}
   */
  #set(field) {
    /** @type {import('./filter-literal.js').Literal[][]} */
    const ranges = [];
    this.#expect('{');
    do {
      if (this.#atEnd()) throw mistake(this.#token, 'this set has no closing }');
      const low = this.#literal(field, this.#value());
      ranges.push([low, this.#accept('..') ? this.#literal(field, this.#value()) : low]);
      this.#accept(',');
    } while (!this.#accept('}'));
    return (value) => ranges.some(([low, high]) => orderLiteral(value, low) >= 0 && orderLiteral(value, high) <= 0);
  }

  /**
   * Reads contains or matches. As in Wireshark, only matches ignores case.
   * @param {FilterField} field
   * @returns {(value: Value) => boolean}
   */
  #search(field) {
    const [at, token] = [this.#next(), this.#value()];
    if (field.name === 'frame') throw mistake(at, `only the bytes of the message can be searched, and not its whole frame; write pcep ${at.operator}`);
    if (!(field.kinds & textual)) throw mistake(at, `${at.operator} works on text and bytes, and ${field.name} is ${typeName(field)}`);
    const wanted = parseBytes(token);
    const tests = at.operator === 'matches' ? compileMatches(token.bytes)
      : { inText: (/** @type {string} */ text) => text.includes(token.bytes), inBytes: (/** @type {string} */ bytes) => bytes.includes(wanted) };
    if (typeof tests === 'string') throw mistake(token, tests);
    return ({ kind: what, text }) => text !== undefined &&
      (what & (kind.bytes | kind.element) ? tests.inBytes(text) : tests.inText(text) || tests.inText(withoutClosingNULs(text)));
  }
}
