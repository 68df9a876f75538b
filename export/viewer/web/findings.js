import { Chooser } from './chooser.js';
import { button, h, patch, splitter } from './dom.js';
import { clock, glyph, labelText, lspName } from './format.js';
import { frameLink } from './links.js';

/** @import { App } from './app.js' */

/**
 * A finding as it stands beside its message or its tree.
 * @param {App} app
 * @param {Finding} finding
 */
export const findingLine = (app, { id, severity, code, message, sequel, reference }) =>
  h('p', `notice ${severity}`, glyph(severity), h('span', '',
    button(code, 'Show the finding', () => app.jump({ view: 'findings', finding: id }), 'code'), ` ${message} ${sequel} `, h('span', 'dim', reference)));

/**
 * What is wrong. A click selects a finding, and Enter goes to its tree or else to its frame.
 * @implements {View}
 */
export class Findings {
  #app;
  /** @type {Chooser<Finding>} */
  #chooser;
  #detail = h('div', 'pane reading');

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#chooser = new Chooser(app, 'finding', {
      label: 'Findings', load: (query) => app.source.findings(query),
      draw: (finding) => this.#draw(finding), describe: (finding) => this.#describe(finding),
      open: (finding) => (finding.lsp ? this.#showTree(finding, finding.lsp) : this.#showFrame(finding)),
      empty: () => (app.info.finished ? 'No findings.' : 'No findings so far.'),
    });
    this.element = h('div', 'view', this.#chooser.element, splitter('width'), this.#detail);
  }

  focus() {
    this.#chooser.list.element.focus();
  }

  update() {
    this.#chooser.update();
  }

  /**
   * @param {Finding} finding
   * @param {LSP} lsp
   */
  #showTree({ id, seen }, lsp) {
    this.#app.jump({ view: 'trees', lsp: lsp.id, finding: id }, { at: seen });
  }

  /** @param {Finding} finding */
  #showFrame({ id, at, lsp, frame, no_row: noRow }) {
    const app = this.#app;
    if (!noRow && !app.lacks(frame)) app.jump({ view: 'messages', lsp: lsp?.id ?? app.lsp, finding: id }, { at });
  }

  /** @param {Finding} f */
  #draw(f) {
    const place = [f.frame > 0 && `frame ${f.frame}`, clock(this.#app.info, f.offset), f.session && `session ${f.session}`, f.lsp && lspName(f.lsp)];
    return h('div', 'finding', glyph(f.severity),
      h('div', '', h('b', '', f.code), h('span', `word ${f.severity}`, f.severity), h('span', 'dim', place.filter(Boolean).join(' · '))),
      h('div', 'text', f.message));
  }

  /** @param {Finding | undefined} f */
  #describe(f) {
    const app = this.#app;
    if (!f) {
      patch(this.#detail);
      return;
    }
    const most = 20;
    const frame = (/** @type {number} */ n) => frameLink(app, n, { view: 'messages' });
    const line = (/** @type {string} */ title, /** @type {Element[] | undefined} */ items) =>
      items && h('p', 'links', h('span', 'dim', title), items.slice(0, most), items.length > most && `and ${items.length - most} more`);
    const showFrame = app.lacks(f.frame) ? frame(f.frame) : !f.no_row && button(`Show frame ${f.frame}`, '', () => this.#showFrame(f));
    patch(this.#detail,
      h('h2', '', glyph(f.severity), f.code), h('p', '', f.message), f.sequel && h('p', '', f.sequel),
      f.stands && h('p', `word ${f.severity}`, app.info.finished ? 'It still stands at the end of the capture.' : 'It still stands.'),
      h('p', 'links', f.lsp && button('Show the tree', '', () => f.lsp && this.#showTree(f, f.lsp)), showFrame),
      line('LSPs', f.lsps?.map((lsp) => button(lspName(lsp), 'Show its tree', () => this.#showTree(f, lsp), 'chip'))),
      line('Routers', f.routers?.map((router) => h('code', '', app.name(router)))),
      line('Labels', f.labels?.map((l) => button(`${app.name(l.router)} ${l.direction} ${labelText(l)}`, 'Show the label tables',
        () => app.jump({ view: 'labels', finding: f.id }, { at: f.seen }), 'chip'))),
      line('Related', f.related?.map(frame)),
      line('Mended at', f.mended === undefined ? undefined : [frame(f.mended)]),
      h('h3', '', 'About this rule'), h('p', '', f.explanation.split('`').map((part, i) => (i % 2 ? h('code', '', part) : part))), h('p', 'dim', f.reference));
  }
}
