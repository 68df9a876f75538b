import { Chooser } from './chooser.js';
import { button, h, patch, splitter, widen } from './dom.js';
import { clock, duration, glyph, lspName } from './format.js';
import { frameLink } from './links.js';
import { List, heading } from './list.js';

/** @import { App } from './app.js' */

/** @type {(app: App, suspect: Suspect) => string} */
function suspectText(app, { link, router, label }) {
  if (link) return `link ${link.map((address) => app.name(address)).join(' – ')}`;
  return router ? `router ${app.name(router)}` : `label ${label}`;
}

/** @type {(of: {duration: number, open?: boolean}) => string} */
const lengthOf = (of) => `${of.open ? 'at least ' : ''}${duration(of.duration)}`;

/**
 * An outage as it stands beside a tree.
 * @param {App} app
 * @param {Outage} outage
 */
export const outageLine = (app, { id, title, where }) =>
  h('p', 'notice error', glyph('broken'), h('span', '',
    button('Outage', 'Show the outage', () => app.jump({ view: 'outages', outage: id }), 'code'), ` ${title}. ${where}`));

/**
 * Who lost traffic, for how long, and where the network broke.
 * @implements {View}
 */
export class Outages {
  #app;
  /** @type {Chooser<Outage>} */
  #chooser;
  /** @type {List<LostLeaf>} */
  #leaves;
  #summary = h('div', 'reading summary-of');
  #table;
  /** @type {Outage | undefined} */
  #outage;

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#chooser = new Chooser(app, 'outage', {
      label: 'Outages', load: (query) => app.source.outages(query),
      draw: (outage) => this.#draw(outage), describe: (outage) => this.#describe(outage),
      open: (outage) => this.#showTree(outage, outage.lsps[0]),
      empty: () => (app.info.finished ? 'The capture shows no leaf that lost its traffic.' : 'No outages so far.'),
    });
    this.#leaves = new List({
      label: 'Leaves that lost traffic', rowHeight: 22, empty: () => '',
      load: async (stretch) => (this.#outage ? app.source.lostLeaves(this.#outage.id, stretch) : { total: 0, start: 0, rows: [] }),
      prepare: (rows) => widen(this.#table, '--leaf', rows.map((leaf) => app.name(leaf.address))),
      open: ({ lsp, address, at }) => lsp && app.jump({ view: 'trees', lsp, leaf: address }, { at }),
      draw: (leaf) => h('div', { class: 'lost-leaf', title: 'Show its path' }, h('span', '', app.name(leaf.address)), h('span', '', leaf.name),
        h('span', 'dim', clock(app.info, leaf.offset)), h('span', '', lengthOf(leaf))),
    });
    this.#table = h('div', { class: 'pane', hidden: true }, heading('lost-leaf', ['Leaf', 'LSP', 'Lost at (UTC)', 'For']), this.#leaves.element);
    this.element = h('div', 'view outages', this.#chooser.element, splitter('width'), h('div', 'pane', this.#summary, this.#table));
  }

  focus() {
    this.#chooser.list.element.focus();
  }

  update() {
    this.#chooser.update();
  }

  /**
   * @param {Outage} outage
   * @param {Outage['lsps'][number] | undefined} lsp
   */
  #showTree({ id }, lsp) {
    if (lsp) this.#app.jump({ view: 'trees', lsp: lsp.id, outage: id }, { at: lsp.at });
  }

  /** @param {Outage} o */
  #draw(o) {
    const app = this.#app;
    return h('div', 'finding', glyph(o.ended ? 'warning' : 'broken'),
      h('div', '', h('b', '', o.title), h('span', 'dim', `${clock(app.info, o.offset)} · ${lengthOf(o)}`)),
      h('div', 'text', o.suspects.map((suspect) => suspectText(app, suspect)).join(', ') || 'no suspect'));
  }

  /** @param {Outage | undefined} o */
  #describe(o) {
    const app = this.#app;
    const most = 20;
    const frame = (/** @type {number} */ n) => frameLink(app, n, { view: 'messages' });
    this.#outage = o;
    this.#table.hidden = !o;
    this.#leaves.reload();
    patch(this.#summary, o && [
      h('h2', '', glyph(o.ended ? 'warning' : 'broken'), o.title),
      h('p', 'links', `${clock(app.info, o.offset)}, for ${lengthOf(o)}`, frame(o.frame)),
      h('p', 'where', o.where), o.reason && h('p', '', `Reported reason: ${o.reason}.`),
      ...(o.doubts ?? []).map((doubt) => h('p', 'word warning', doubt)),
      h('p', 'links', o.ending.replace(` (frame ${o.end_frame}).`, ''), o.end_frame !== undefined && frame(o.end_frame)),
      h('p', 'links', h('span', 'dim', 'Trees'), o.lsps.slice(0, most).map((lsp) => button(lspName(lsp), 'Show its tree', () => this.#showTree(o, lsp), 'chip')),
        o.lsps.length > most && `and ${o.lsps.length - most} more`),
    ]);
  }
}
