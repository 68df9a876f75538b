import { button, classes, h, patch } from './dom.js';
import { clock, glyph } from './format.js';
import { RowList } from './rowlist.js';
import { watcher } from './util.js';

/** @import { App } from './app.js' */

/** With more routers than fit, only those of the messages in sight have a line. */
const narrowestLane = 52;
/** The size of a router's name above its line, in pixels. */
const [characterWidth, nameHeight] = [6.8, 15];

/** The messages as arrows between a line for each router. */
export class Ladder {
  keepalives = false;
  /** The routers of the sessions that are shown, PCEs first. @type {string[]} */
  routers = [];
  /** @type {Set<string>} */
  pces = new Set();
  #app;
  #rows;
  /** @type {string[]} */
  #lanes = [];
  #heads = h('div', 'lanes');
  #hidden = h('p', { class: 'notice warning hidden-row', hidden: true });
  /** How many lines the names take. It only grows, or the rows in sight and the names would keep changing each other. */
  #tiers = 1;
  #scopeChanged = watcher();

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#rows = new RowList(app, () => ({ session: app.session, keepalives: Number(this.keepalives) }), {
      label: 'Ladder diagram', rowHeight: 30, empty: () => 'No messages.',
      prepare: (rows) => this.#chooseLanes(rows), draw: (row) => this.#draw(row), open: () => app.jump({ view: 'messages' }),
    }, (hidden) => {
      this.#hidden.hidden = !hidden;
    });
    patch(this.#hidden, 'The selected message is not among these. A line marks its place.', button('Show it', '', () => app.jump({ view: 'messages' }), 'chip'));
    this.list = this.#rows.list;
    this.element = h('div', 'pane ladder', h('div', 'heading rung', h('span'), h('span', '', 'Frame'), h('span', 'time', 'Time (UTC)'), this.#heads),
      this.list.element, this.#hidden);
  }

  update() {
    if (this.#scopeChanged(this.#app.session)) this.#tiers = 1;
    this.#rows.update();
  }

  /** @param {Row[]} rows */
  #chooseLanes(rows) {
    const app = this.#app;
    const inSight = new Set(rows.flatMap((row) => (row.src ? [app.name(row.src), app.name(row.dst)] : [])));
    const fit = this.routers.length * narrowestLane <= this.#heads.clientWidth;
    this.#lanes = [...new Set([...this.routers.filter((name) => fit || inSight.has(name)), ...inSight])];
    this.element.style.setProperty('--lanes', String(this.#lanes.length));
    this.#showNames();
  }

  /** Writes each name in full above its line, on the first tier where it touches no other. */
  #showNames() {
    const room = this.#heads.clientWidth;
    /** Where the last name on each tier ends. @type {number[]} */
    const ends = [];
    patch(this.#heads, this.#lanes.map((name, i) => {
      const width = name.length * characterWidth;
      const left = Math.max(Math.min(((i + 0.5) * room) / this.#lanes.length - width / 2, room - width), 0);
      const tier = [...ends, -Infinity].findIndex((end) => end + characterWidth <= left);
      ends[tier] = left + width;
      const head = h('span', { class: classes(this.pces.has(name) && 'pce'), title: this.pces.has(name) ? 'PCE' : 'PCC' }, name);
      Object.assign(head.style, { left: `${left}px`, bottom: `${tier * nameHeight}px` });
      return head;
    }));
    this.#tiers = Math.max(this.#tiers, ends.length);
    this.#heads.style.height = `${this.#tiers * nameHeight}px`;
  }

  /** @param {Row} row */
  #draw(row) {
    const app = this.#app;
    const [from, to] = [row.src, row.dst].map((address) => Math.max(this.#lanes.indexOf(app.name(address)), 0));
    const percent = (/** @type {number} */ lanes) => `${(100 * lanes) / this.#lanes.length}%`;
    const arrow = h('div', classes('arrow', from < to ? 'right' : 'left', row.length === 0 && 'dashed'));
    const words = h('div', { class: 'words-above', title: row.summary }, h('span', '', h('span', 'type', row.type), ` ${row.summary}`));
    arrow.style.left = words.style.left = percent(Math.min(from, to) + 0.5);
    arrow.style.width = percent(Math.abs(from - to));
    return h('div', classes('rung', row.at > app.at && 'future'), row.severity ? glyph(row.severity) : h('span'),
      h('span', 'frame', row.frame), h('span', 'dim time', clock(app.info, row.offset)), h('div', 'lines', row.src && arrow, words));
  }
}
