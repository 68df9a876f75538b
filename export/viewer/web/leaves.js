import { classes, h, patch, widen } from './dom.js';
import { byName, clock, glyph, isUp, number } from './format.js';
import { List } from './list.js';
import { holds, watcher } from './util.js';

/** @import { App } from './app.js' */
/** @typedef {{address: string, name: string, state: string, health: Health, offset?: number, because?: string}} Line */

/** The worst first. @type {Health[]} */
const healthOrder = ['broken', 'degraded', 'unknown', 'up'];

/** @type {Record<string, (a: Line, b: Line) => number>} */
const orders = {
  Leaf: (a, b) => byName(a.name, b.name),
  State: (a, b) => healthOrder.indexOf(a.health) - healthOrder.indexOf(b.health),
  Changed: (a, b) => (b.offset ?? 0) - (a.offset ?? 0),
};

/** The leaves of the selected LSP at the moment, at first with those that are not up on top. */
export class Leaves {
  #app;
  #list;
  #title = h('h3');
  #heading = h('div', 'heading leaf');
  /** @type {Line[]} */
  #lines = [];
  #order = 'State';
  #reversed = false;
  #changed = watcher();

  /**
   * @param {App} app
   * @param {() => string | undefined} selected the address that is selected in the picture
   * @param {(address: string) => void} onPick
   */
  constructor(app, selected, onPick) {
    this.#app = app;
    /** @type {List<Line>} */
    this.#list = new List({
      label: 'Leaves', rowHeight: 22, empty: () => 'None at this moment.',
      load: List.over(() => this.#lines),
      prepare: (lines) => widen(this.element, '--leaf', lines.map((line) => line.name)),
      pick: ({ address }) => onPick(address),
      draw: (line) => h('div', { class: classes('leaf', line.address === selected() && 'selected'), title: line.because && `Uncertain: ${line.because}` },
        glyph(line.health), h('span', 'name', line.name), h('span', `word ${line.health}`, line.state),
        h('span', 'dim', line.offset !== undefined && clock(app.info, line.offset))),
    });
    /** @type {HTMLElement} */
    this.element = h('div', 'pane leaves', this.#title, this.#heading, this.#list.element);
  }

  /** @param {Change | undefined} change the latest of the LSP */
  update(change) {
    const { lspHistory } = this.#app;
    this.element.hidden = !lspHistory?.lsp.p2mp;
    if (!this.#changed(lspHistory, change?.at)) {
      this.#list.redraw();
      return;
    }
    this.#lines = lspHistory && change ? this.#linesAt(lspHistory, change) : [];
    const [total, bad] = [this.#lines.length, this.#lines.filter((line) => line.health === 'broken' || line.health === 'degraded').length];
    patch(this.#title, 'Leaves', h('span', 'count', `${bad > 0 ? `${number(bad)} in trouble, of ` : ''}${change?.partial ? 'at least ' : ''}${number(total)}`));
    this.element.style.setProperty('--lines', String(Math.max(total, 3)));
    this.#sort();
  }

  /**
   * @param {LSPHistory} lspHistory
   * @param {Change} change
   * @returns {Line[]}
   */
  #linesAt(lspHistory, { at, untraced }) {
    const results = new Map(lspHistory.results.filter((r) => holds(r, at) && !untraced).map((r) => [r.address, r]));
    const offsets = new Map(lspHistory.changes.map((c) => [c.at, c.offset]));
    return lspHistory.leaves.filter((leaf) => holds(leaf, at)).map(({ address, status, offset, because, from }) => {
      const result = results.get(address);
      const changed = result && result.result !== 'unknown' && result.from > from ? offsets.get(result.from) : offset;
      return { address, name: this.#app.name(address), offset: changed, because, ...stateOf(status, result?.result, because) };
    }).sort(orders.Leaf);
  }

  #sort() {
    const order = orders[this.#order];
    this.#lines.sort((a, b) => (this.#reversed ? order(b, a) : order(a, b)) || orders.Leaf(a, b));
    patch(this.#heading, h('span'), Object.keys(orders).map((name) => h('button', {
      title: `Sort by ${name.toLowerCase()}`,
      onclick: () => {
        this.#reversed = this.#order === name && !this.#reversed;
        this.#order = name;
        this.#sort();
        this.#list.scrollTo(0, this.#lines.length);
      },
    }, name, name === this.#order && (this.#reversed ? ' ▴' : ' ▾'))));
    this.#list.reload();
  }
}

/**
 * @param {string} status
 * @param {string | undefined} result
 * @param {string | undefined} because
 * @returns {{state: string, health: Health}}
 */
function stateOf(status, result, because) {
  const state = because ? `${status}?` : status;
  if (result === 'lost') return { state: 'cut off', health: 'broken' };
  if (result === 'duplicated') return { state: 'two copies', health: 'degraded' };
  if (!isUp(status)) return { state, health: status === 'down' ? 'broken' : 'degraded' };
  return { state, health: because ? 'unknown' : 'up' };
}
