import { Bytes } from './bytes.js';
import { button, copy, h, patch, splitter, widen } from './dom.js';
import { FieldTree, bareValue, filterFor } from './fields.js';
import { FilterBar } from './filterbar.js';
import { findingLine } from './findings.js';
import { clock, duration, glyph, lspName } from './format.js';
import { frameLink } from './links.js';
import { heading } from './list.js';
import { RowList } from './rowlist.js';
import { fromBase64, oneAtATime, watcher } from './util.js';

/** @import { App } from './app.js' */

/** @type {Record<string, [string, string]>} */
const linkWords = {
  request: ['↰ request', 'a'], answer: ['↳ answer', 'a'], 'earlier-fragment': ['‹ fragment', 'p'], 'later-fragment': ['fragment ›', 'n'],
};

/**
 * The list of messages, the field tree and the bytes.
 * @implements {View}
 */
export class Messages {
  #app;
  /** @type {FilterBar} */
  #bar;
  #rows;
  #fields = new FieldTree((field, sharing) => this.#showField(field, sharing));
  /** @type {Bytes} */
  #bytes = new Bytes((offset) => this.#fields.selectByte(offset));
  #context = h('div', 'context');
  #status = h('div', 'field-status');
  #hidden = h('p', { class: 'notice warning hidden-row', hidden: true });
  #rowChanged = watcher();
  /** @type {Field | undefined} */
  #field;
  /** @type {Detail | undefined} */
  #detail;

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#bar = new FilterBar(app, () => document.activeElement === this.#bar.input && this.focus());
    this.#rows = new RowList(app, () => ({ filter: this.#bar.applied }), {
      label: 'Messages', rowHeight: 22, draw: (row) => this.#draw(row),
      open: () => this.#fields.list.element.focus(),
      prepare: (rows) => {
        widen(this.element, '--peer', rows.flatMap((row) => [app.name(row.src), app.name(row.dst)]));
        if (this.#bar.applied === app.filter) this.#bar.showCount(this.#rows.list.page.total);
      },
      empty: () => (this.#bar.applied ? 'No message matches the filter.' : noMessages(app.info)),
    }, (hidden) => {
      this.#hidden.hidden = !hidden;
    });
    patch(this.#hidden, 'The filter hides the selected message, which is shown below.', button('Clear the filter', '', () => this.#bar.apply(''), 'chip'));
    this.element = h('div', 'view column', this.#bar.element,
      h('div', 'pane upper', heading('message', ['', 'Frame', 'Time (UTC)', 'Session', 'From', 'To', 'Type', 'Summary']), this.#rows.list.element),
      splitter('height'),
      h('div', 'pane lower', this.#hidden, this.#context,
        h('div', 'beside', this.#fields.list.element, splitter('width'), this.#bytes.list.element), this.#status));
  }

  keys = {
    a: () => this.#follow('a'), p: () => this.#follow('p'), n: () => this.#follow('n'),
    c: () => this.#copy('value'), f: () => this.#copy('filter'), x: () => this.#copy('hex'),
  };

  focus() {
    this.#rows.list.element.focus();
  }

  search() {
    this.#bar.input.select();
  }

  update() {
    this.#bar.update();
    this.#rows.update();
    if (this.#rowChanged(this.#app.row?.at, this.#app.version)) this.#loadDetail();
  }

  /** @param {Row} row */
  #draw(row) {
    const app = this.#app;
    const linked = this.#detail?.links.some((link) => link.at === row.at);
    return h('div', 'message',
      row.severity ? glyph(row.severity) : h('span', { class: 'linked', title: linked ? 'Belongs with the selected message' : '' }, linked && '↕'),
      h('span', 'frame', row.frame), h('span', 'dim', clock(app.info, row.offset)), h('span', 'dim', row.session || ''),
      h('span', { title: row.src }, app.name(row.src)), h('span', { title: row.dst }, app.name(row.dst)), h('span', 'type', row.type),
      h('span', { class: 'summary', title: row.summary }, row.fragment && h('span', 'tag', fragmentText(row.fragment)), row.summary));
  }

  #loadDetail = oneAtATime(async () => {
    const { row, source } = this.#app;
    if (!row) return;
    const detail = await source.detail(row.at);
    const moved = detail.at !== this.#detail?.at;
    this.#detail = detail;
    this.#showContext(row, detail);
    this.#rows.list.redraw();
    if (!moved) return;
    this.#bytes.show(fromBase64(detail.bytes));
    this.#fields.show(detail.fields);
  });

  /**
   * @param {Row} row
   * @param {Detail} detail
   */
  #showContext(row, { links, lsps, findings }) {
    const app = this.#app;
    const most = 6;
    const { fragment } = row;
    patch(this.#context,
      h('div', 'links',
        h('b', '', `Frame ${row.frame}`), h('span', 'dim', row.type, row.length > 0 && `, ${row.length} bytes`, row.from !== 'unknown' && ` from the ${row.from.toUpperCase()}`),
        fragment && h('span', 'fragment', `fragment ${fragmentText(fragment)}`),
        fragment?.whole !== undefined && fragment.number < fragment.of && h('span', '', 'the whole is at ', frameLink(app, fragment.whole)),
        links.slice(0, most).map(({ kind, at, frame, offset }) => {
          const [words, key] = linkWords[kind];
          const delay = key === 'a' && h('span', 'dim', duration(Math.abs(offset - row.offset)));
          return button([`${words} ${frame}`, delay], `Go to frame ${frame} (${key})`, () => app.jump({}, { at }), 'chip');
        }),
        lsps.slice(0, most).map((lsp) => button([h('b', '', lspName(lsp)), lsp.text && h('span', '', lsp.text), '→ tree'],
          'Show the tree at this moment', () => app.jump({ view: 'trees', lsp: lsp.id }), 'chip'))),
      findings.map((finding) => findingLine(app, finding)));
  }

  /** @param {string} key */
  #follow(key) {
    const link = this.#detail?.links.find(({ kind }) => linkWords[kind][1] === key);
    if (link) this.#app.jump({}, { at: link.at });
  }

  /**
   * @param {Field | undefined} field
   * @param {Field[]} sharing all the fields of the byte that was picked, if it has several
   */
  #showField(field, sharing) {
    this.#field = field;
    this.#bytes.mark(field);
    if (!field) {
      patch(this.#status, h('span', 'dim', 'Select a field to see its bytes, or a byte to see its field.'));
      return;
    }
    const filter = filterFor(field);
    const bytes = field.end - field.start > 1 ? `bytes ${field.start}–${field.end - 1}` : `byte ${field.start}`;
    const copier = (/** @type {Form} */ form, /** @type {string} */ key) => button(form, `Copy as ${form} (${key})`, () => this.#copy(form), 'chip');
    patch(this.#status, h('span', 'dim', bytes),
      button([h('code', '', filter), 'filter'], 'Show only such messages', () => this.#bar.apply(filter), 'chip apply'),
      h('span', 'copy', h('span', 'dim', 'Copy'), copier('value', 'c'), copier('filter', 'f'), copier('hex', 'x')),
      sharing.length > 1 && h('span', 'sharing', `This byte holds ${sharing.map((f) => `${f.name} ${f.value}`).join(', ')}`));
  }

  /** @param {Form} form */
  async #copy(form) {
    const field = this.#field;
    if (!field) return;
    await copy({ value: field.children ? field.name : bareValue(field), filter: filterFor(field), hex: this.#bytes.hex(field) }[form]);
    this.#status.querySelector('.copy .dim')?.replaceChildren(`Copied as ${form}`);
  }
}

/** @typedef {'value' | 'filter' | 'hex'} Form */

/** @param {Fragment} fragment */
const fragmentText = ({ number, of, whole }) => `${number} of ${whole === undefined ? 'at least ' : ''}${whole === undefined ? of + 1 : of}`;

/** @param {Info} info */
function noMessages(info) {
  if (info.attempts > 0) return 'No session came up. The Sessions view lists the attempts to connect.';
  if (info.finished) return 'This capture has no PCEP. If it runs on another port than 4189, name that with --port.';
  return info.live ? 'Waiting for the first PCEP message…' : 'Reading…';
}
