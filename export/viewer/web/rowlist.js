import { classes } from './dom.js';
import { tone } from './format.js';
import { List } from './list.js';
import { oneAtATime, watcher } from './util.js';

/** @import { App } from './app.js' */
/** @import { ListOptions } from './list.js' */

/** A list of messages whose selection is the moment. */
export class RowList {
  #app;
  #scope;
  #contentChanged = watcher();
  #placeChanged = watcher();
  /** The last row of the scope up to the moment. */
  #latest = -1;
  #onHidden;

  /**
   * @param {App} app
   * @param {() => Scope} scope
   * @param {Omit<ListOptions<Row>, 'load' | 'pick'>} options
   * @param {(hidden: boolean) => void} onHidden learns whether the scope leaves out the moment's own row
   */
  constructor(app, scope, options, onHidden) {
    this.#onHidden = onHidden;
    this.#app = app;
    this.#scope = scope;
    /** @type {List<Row>} */
    this.list = new List({
      ...options,
      load: (stretch) => app.source.messages({ ...scope(), ...stretch }),
      pick: (row) => app.pick(row),
      draw: (row, position) => {
        const element = options.draw(row, position);
        // If the moment's own row is hidden, a line shows where it would be.
        element.className = classes(element.className, tone(row), row.at === app.at ? 'selected' : row.at === this.#latest && 'before-now');
        return element;
      },
    });
  }

  update() {
    const scope = JSON.stringify(this.#scope());
    if (this.#contentChanged(scope, this.#app.version)) this.list.reload();
    // Dropping old rows moves all others.
    if (this.#placeChanged(scope, this.#app.row?.at, this.#app.info.axis.from, this.#app.reconnections)) this.#follow();
    else this.list.redraw();
  }

  #follow = oneAtATime(async () => {
    const { at } = this.#app;
    const { start, total, rows } = await this.#app.source.messages({ ...this.#scope(), at, limit: 1 });
    if (at !== this.#app.at) return;
    this.#latest = rows[0]?.at <= at ? rows[0].at : -1;
    this.list.reveal(start, total);
    if (this.#latest < 0) this.list.cursor = -1;
    this.#onHidden(this.#app.row !== undefined && this.#latest !== at);
  });
}
