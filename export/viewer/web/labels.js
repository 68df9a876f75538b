import { classes, h, searchBox, widen } from './dom.js';
import { count, glyph, labelText } from './format.js';
import { List, heading } from './list.js';
import { findingOfLabel } from './trouble.js';
import { holds, watcher } from './util.js';

/** @import { App } from './app.js' */

/**
 * Returns the label instructions after a row, and those that the row removed.
 * @param {Label[]} labels
 * @param {number} at
 */
export function labelsAt(labels, at) {
  const name = (/** @type {Label} */ l) => `${l.node} ${l.cc_id}`;
  const replaced = new Set(labels.filter((l) => l.from === at).map(name));
  return labels.filter((l) => holds(l, at) || (l.to === at && !replaced.has(name(l))));
}

/**
 * Returns the classes of a label that a row has changed, or that a finding is about.
 * @type {(label: Label, at: number, finding: Finding | undefined) => string}
 */
export const labelClasses = (label, at, finding) => classes(label.to === at ? 'gone' : label.from === at && 'new', finding && `marked-${finding.severity}`);

/** @type {(label: Label, at: number, finding: Finding | undefined) => Element} */
export const labelSign = (label, at, finding) => (finding ? glyph(finding.severity) : h('span', 'sign', label.to === at ? '−' : label.from === at && '•'));

/** @type {(label: Label, finding: Finding | undefined) => string} */
export const labelTitle = (label, finding) =>
  [`CC-ID ${label.cc_id}`, label.because && `Uncertain: ${label.because}`, finding && `${finding.code}: ${finding.message}`].filter(Boolean).join('\n');

/**
 * @param {Label} label
 * @param {number} at
 */
export const labelState = (label, at) =>
  (label.to === at ? 'removed' : [label.state, label.stale && 'stale', label.uncertain && 'uncertain'].filter(Boolean).join(', '));

/**
 * The label table of every router, as it stood at the moment.
 * @implements {View}
 */
export class Labels {
  #app;
  #list;
  #search = searchBox('Find a router, a label or an LSP', () => this.#list.reload());
  #count = h('span', 'count');
  #changed = watcher();
  /** The moment of the rows that are listed. */
  #at = -1;

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    /** @type {List<Label>} */
    const list = new List({
      label: 'Label instructions', rowHeight: 22,
      empty: () => (this.#search.value.trim() ? `No label instruction at this moment matches “${this.#search.value.trim()}”.`
        : 'No label instructions at this moment. A PCE sends them only where it is the central controller (RFC 9050).'),
      prepare: (labels) => {
        widen(this.element, '--router', labels.flatMap((label) => [label.node, label.root, label.next_hop].map((a) => app.name(a))));
        widen(this.element, '--label', labels.map(labelText));
      },
      load: async (stretch) => {
        const { at } = app;
        const page = await app.source.labels({ ...stretch, at, search: this.#search.value.trim() });
        if (at !== this.#at && page.changed >= 0) list.scrollTo(page.changed, page.total);
        this.#at = at;
        this.#count.textContent = count(page.total, 'instruction');
        return page;
      },
      pick: ({ lsp }) => lsp && app.set({ lsp }),
      open: ({ lsp }) => lsp && app.jump({ lsp, view: 'trees' }),
      draw: (label, position) => this.#draw(label, list.page.rows[position - list.page.start - 1], position === list.cursor),
    });
    this.#list = list;
    list.searchFrom(this.#search);
    this.keys = { ArrowLeft: () => app.stepChange(-1, true), ArrowRight: () => app.stepChange(1, true) };
    /** @type {HTMLElement} */
    this.element = h('div', 'view column', h('div', 'bar', this.#search, this.#count),
      h('div', 'pane label-tables', heading('label', ['', 'Router', 'LSP', 'Root', 'PLSP-ID', 'CC-ID', 'Way', 'Label', 'Next hop', 'State']), list.element));
  }

  focus() {
    this.#list.element.focus();
  }

  search() {
    this.#search.select();
  }

  update() {
    if (this.#changed(this.#app.at, this.#app.version)) this.#list.reload();
  }

  /**
   * @param {Label} label
   * @param {Label | undefined} above
   * @param {boolean} selected
   */
  #draw(label, above, selected) {
    const app = this.#app;
    const finding = findingOfLabel(app, label);
    const first = above?.node !== label.node;
    const sameEntry = !first && above.entry === label.entry && 'repeated';
    return h('div', { class: classes('label', labelClasses(label, this.#at, finding), first && 'first', selected && 'selected'), title: labelTitle(label, finding) },
      labelSign(label, this.#at, finding), h('b', classes(!first && 'repeated'), app.name(label.node)), h('span', classes(sameEntry), label.name),
      h('span', classes(sameEntry), app.name(label.root)), h('span', classes(sameEntry), label.plsp_id), h('span', 'dim', label.cc_id),
      h('span', '', label.direction), h('b', '', labelText(label)), h('span', '', app.name(label.next_hop)),
      h('span', `word ${label.state}`, labelState(label, this.#at), label.because && `: ${label.because}`,
        finding && h('b', `word ${finding.severity}`, ` ${finding.code}`)));
  }
}
