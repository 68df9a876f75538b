// Answers from the data in a saved file, as api.go does from a capture.

import { parseAddress } from './address.js';
import { labelsAt } from './labels.js';
import { SavedFilter } from './saved-filter.js';
import { concerns, findingOfLabelIn, worst } from './trouble.js';
import { Refusal, fromBase64, holds, lastWhere, pageOf } from './util.js';

/** @implements {Source} */
export class Saved {
  saved = true;
  /** @type {Map<string, Promise<any>>} */
  #unpacked = new Map();
  /** @type {Map<string, Promise<Set<number>>>} */
  #matches = new Map();
  /** @type {Promise<SavedFilter> | undefined} */
  #engine;
  #parts;

  /** @param {Record<string, string>} parts gzipped JSON in base64 */
  constructor(parts) {
    this.#parts = parts;
  }

  /**
   * @param {string} name
   * @returns {Promise<any>}
   */
  part(name) {
    const part = this.#unpacked.get(name) ??
      new Response(new Blob([fromBase64(this.#parts[name])]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
    this.#unpacked.set(name, part);
    return part;
  }

  /** @type {Source['info']} */
  info = () => this.part('info');

  /** @type {Source['messages']} */
  messages = async (query) => {
    const { filter, session, keepalives, frame } = query;
    /** @type {Row[]} */
    const all = await this.part('messages');
    const matches = filter ? await this.#match(filter) : undefined;
    const rows = all.filter((row) =>
      (!matches || matches.has(row.at)) && (!session || row.session === session) && (keepalives !== 0 || row.type !== 'Keepalive'));
    const at = frame === undefined ? query.at : (all.find((row) => row.frame === frame) ?? all.findLast((row) => row.frame < frame))?.at ?? 0;
    return pageOf(rows, at === undefined ? query : { ...query, start: Math.max(lastWhere(rows, (row) => row.at <= at), 0) });
  };

  #filter() {
    return this.#engine ??= Promise.all([this.part('fields'), this.info(), this.part('messages')])
      .then(([index, { hosts = {} }, rows]) => new SavedFilter(index, (name) => this.part(name), hosts, rows));
  }

  /** @param {string} text */
  #match(text) {
    const matches = this.#matches.get(text) ?? this.#filter().then((filter) => filter.match(text));
    this.#matches.set(text, matches);
    return matches;
  }

  /** @type {Source['detail']} */
  detail = async (at) => {
    /** @type {number[]} */
    const firsts = await this.part('details');
    /** @type {{kinds: [string, string, boolean][], details: (Detail & {packed: PackedField[]})[]}} */
    const { kinds, details } = await this.part(`details/${lastWhere(firsts, (first) => first <= at)}`);
    const detail = details[lastWhere(details, (d) => d.at <= at)];
    return { ...detail, fields: unpackFields(detail.packed, kinds, 0) };
  };

  /** @type {Source['lsps']} */
  lsps = async (query) => {
    /** @type {LSPHistory[]} */
    const histories = await this.part('lsps');
    const mentions = await this.#mentions(query.search);
    const { rows: findings } = await this.findings({ at: query.at, limit: Infinity });
    const found = histories.filter(({ lsp, leaves, changes }) => mentions(lsp.name, lsp.plsp_id, lsp.pcc) ||
      mentions('', NaN, changes.at(-1)?.root ?? '') || leaves.some((leaf) => mentions('', NaN, leaf.address)));
    const listed = found.map(({ lsp, changes }) =>
      ({ ...lsp, now: changes[lastWhere(changes, (c) => c.at <= query.at)] ?? null, fault: worst(findings.filter((f) => concerns(f, lsp.id))) }));
    const isUnhealthy = (/** @type {ListedLSP} */ { now, fault }) => (now?.exists && now.health !== 'up') || (fault && fault.severity !== 'note');
    return pageOf(query.unhealthy ? listed.filter(isUnhealthy) : listed, query);
  };

  /** @type {Source['changes']} */
  changes = async (id, query) => pageOf((await this.lspHistory(id, 0)).changes, query);

  /** @type {Source['lspHistory']} */
  lspHistory = async (id) => {
    const lspHistory = /** @type {LSPHistory[]} */ (await this.part('lsps')).find(({ lsp }) => lsp.id === id);
    if (!lspHistory) throw new Refusal('that LSP is not in this file');
    return lspHistory;
  };

  /** @type {Source['labels']} */
  labels = async (query) => {
    const mentions = await this.#mentions(query.search);
    const labels = labelsAt(await this.part('labels'), query.at).filter((l) => mentions(l.name, l.label, l.node) || mentions('', NaN, l.next_hop ?? ''));
    const [{ rows: findings }, { hosts = {} }] = await Promise.all([this.findings({ at: query.at, limit: Infinity }), this.info()]);
    const changed = labels.findLastIndex((l) => l.from === query.at || l.to === query.at);
    const marked = labels.findIndex((label) => findingOfLabelIn(findings, label, (address) => hosts[address] ?? address));
    return { ...pageOf(labels, query), changed: changed >= 0 ? changed : marked };
  };

  /**
   * @param {string} typed
   * @returns {Promise<(name: string, n: number, router: string) => boolean>}
   */
  async #mentions(typed) {
    const { hosts = {} } = await this.info();
    const search = typed.toLowerCase();
    if (parseAddress(search) && !search.includes('/')) return (name, _, router) => (hosts[router] ?? router) === (hosts[search] ?? search) || name.includes(search);
    return (name, n, router) => search === String(n) || name.toLowerCase().includes(search) ||
      (hosts[router] ?? '').toLowerCase().includes(search) || (/[.:]/.test(search) && router.includes(search));
  }

  /** @type {Source['sessions']} */
  sessions = async (query) => pageOf(await this.part('sessions'), query);

  /** @type {Source['findings']} */
  findings = async (query) => select(await this.part('findings'), query);

  /** @type {Source['outages']} */
  outages = async (query) => select(await this.part('outages'), query);

  /** @type {Source['lostLeaves']} */
  lostLeaves = async (id, query) => pageOf((await this.part('lost-leaves'))[id] ?? [], query);

  /** @type {Source['attempts']} */
  attempts = async (query) => pageOf(await this.part('attempts'), query);

  /** @type {Source['complete']} */
  complete = async (text) => (await this.#filter()).complete(text);
}

/**
 * @template {Span & {id: number}} T
 * @param {T[]} all findings or outages
 * @param {Stretch & {at?: number, id?: number}} query
 */
function select(all, { at, id, ...stretch }) {
  const list = at === undefined ? all : all.filter((entry) => holds(entry, at));
  return pageOf(list, id === undefined ? stretch : { ...stretch, start: Math.max(list.findIndex((entry) => entry.id === id), 0) });
}

/** @typedef {[kind: number, value: string, skip: number, length: number, more?: {children?: PackedField[], literal?: string, malformed?: boolean}]} PackedField */

/**
 * Undoes packFields in details.go.
 * @param {PackedField[]} packed
 * @param {[name: string, path: string, text: boolean][]} kinds
 * @param {number} from where the parent starts
 * @returns {Field[]}
 */
function unpackFields(packed, kinds, from) {
  let start = from;
  return packed.map(([kind, value, skip, length, more]) => {
    const [name, path, text] = kinds[kind];
    start += skip;
    return { ...more, name, path, text, value, start, end: start + length, children: more?.children && unpackFields(more.children, kinds, start) };
  });
}
