import { h, patch } from './dom.js';
import { glyph } from './format.js';
import { List } from './list.js';
import { oneAtATime, watcher } from './util.js';

/** @import { App } from './app.js' */

/**
 * @template T
 * @typedef {object} ChooserOptions
 * @property {string} label
 * @property {(query: Stretch & {id?: number}) => Promise<Page<T>>} load
 * @property {(row: T) => HTMLElement} draw
 * @property {(row: T | undefined) => void} describe shows the selected one beside the list
 * @property {(row: T) => void} open
 * @property {() => string} empty
 */

/**
 * A list of findings or outages. The selection goes by ID, so it holds while a tap adds to the list.
 * @template {{id: number}} T
 */
export class Chooser {
  #app;
  #key;
  #options;
  #selected = 0;
  /** What could not be judged, so that an empty list is not taken for health. */
  #caveats = h('div', 'caveats');
  #contentChanged = watcher();
  #choiceChanged = watcher();
  #selectionChanged = watcher();

  /**
   * @param {App} app
   * @param {'finding' | 'outage'} key where the app holds the selected ID
   * @param {ChooserOptions<T>} options
   */
  constructor(app, key, options) {
    this.#app = app;
    this.#key = key;
    this.#options = options;
    /** @type {List<T>} */
    this.list = new List({
      ...options, rowHeight: 50,
      pick: ({ id }) => app.set({ [key]: id }),
      draw: (row) => {
        const element = options.draw(row);
        element.classList.toggle('selected', row.id === this.#selected);
        return element;
      },
    });
    this.element = h('div', 'pane chooser', this.list.element, this.#caveats);
  }

  update() {
    const app = this.#app;
    const content = [app.info.revision, app.info.axis.from, app.reconnections];
    patch(this.#caveats, app.info.caveats?.map((line) => h('p', 'notice', glyph('note'), h('span', '', line))));
    if (this.#contentChanged(...content)) this.list.reload();
    if (this.#choiceChanged(app[this.#key], ...content)) this.#select();
  }

  #select = oneAtATime(async () => {
    const wanted = this.#app[this.#key];
    const { rows: [row], start, total } = await this.#options.load({ id: wanted, limit: 1 });
    if (wanted !== this.#app[this.#key]) return;
    this.#selected = row?.id ?? 0;
    if (this.#selectionChanged(this.#selected)) this.list.reveal(start, total);
    else this.list.cursor = start;
    this.#options.describe(row);
  });
}
