import { h, indexOf, onKey, patch } from './dom.js';
import { clamp, oneAtATime, pageOf } from './util.js';

/** Browsers cut an element off at about 17 million pixels. A longer list scrolls faster instead. */
const tallest = 12_000_000;
/** How many rows are fetched beyond those in sight. */
const ahead = 60;

/**
 * @template T
 * @typedef {object} ListOptions
 * @property {string} label
 * @property {number} rowHeight
 * @property {(stretch: Stretch) => Promise<Page<T>>} load
 * @property {(row: T, position: number) => HTMLElement} draw
 * @property {(row: T) => void} [pick] a row was clicked, or reached with the keyboard
 * @property {(row: T) => void} [open] it was double-clicked, or Enter was pressed
 * @property {(rows: T[]) => void} [prepare] these rows are about to be drawn
 * @property {() => string} empty
 */

/**
 * A list of any length, of which only the rows in sight exist.
 * @template T
 */
export class List {
  /** @type {Page<T>} */
  page = { total: 0, start: 0, rows: [] };
  /** The position that the arrow keys move from. */
  cursor = -1;
  #options;
  #outdated = true;
  #loaded = false;
  #picking = false;
  /** The row that was last scrolled to, and where that left the list. It stays in sight until the user scrolls. */
  #aim = { position: -1, scrollTop: NaN };
  #rows = h('div', 'rows');
  #spacer = h('div', 'spacer', this.#rows);

  /** @param {ListOptions<T>} options */
  constructor(options) {
    this.#options = options;
    this.element = h('div', {
      class: 'list', tabindex: 0, role: 'listbox', 'aria-label': options.label,
      onscroll: () => this.#refresh(),
      onmousedown: (event) => this.#press(event),
      onclick: (event) => this.#click(event),
      onkeydown: (event) => this.#key(event),
    }, this.#spacer);
    this.element.style.setProperty('--row', `${options.rowHeight}px`);
    new ResizeObserver(() => this.element.clientHeight > 0 && this.#keepAim()).observe(this.element);
  }

  /**
   * Returns a `load` for rows that the page has already.
   * @template R
   * @param {() => R[]} rows
   * @returns {(stretch: Stretch) => Promise<Page<R>>}
   */
  static over(rows) {
    return async (stretch) => pageOf(rows(), stretch);
  }

  /**
   * Lets the keys lead from a search box into the list. Enter opens the only match, or else moves to the first.
   * @param {HTMLInputElement} input
   */
  searchFrom(input) {
    const enter = async (/** @type {boolean} */ mayOpen) => {
      const { total, rows } = await this.#options.load({ start: 0, limit: 1 });
      if (total === 0) return;
      this.element.focus();
      this.reveal(0, total);
      (mayOpen && total === 1 ? this.#options.open : this.#options.pick)?.(rows[0]);
    };
    input.onkeydown = (event) => onKey(event, { Enter: () => enter(true), ArrowDown: () => enter(false) });
  }

  /** Fetches the rows again. The old ones stay until then, so nothing flickers. */
  reload() {
    this.#outdated = true;
    return this.#fetch();
  }

  /**
   * Puts the cursor on a row, and scrolls if that is out of sight.
   * @param {number} position
   * @param {number} total
   */
  reveal(position, total = this.page.total) {
    this.cursor = position;
    this.scrollTo(position, total);
  }

  /**
   * @param {number} position
   * @param {number} total
   */
  scrollTo(position, total) {
    const { rowHeight } = this.#options;
    this.#resize(total);
    const [top, sight] = [this.#top(), this.element.clientHeight / rowHeight];
    const context = Math.min(2, Math.floor(sight / 4));
    let wanted = clamp(top, position + 1 + context - sight, position - context);
    if (Math.abs(wanted - top) > 4) wanted = position - sight / 2; // after a jump, show both sides
    if (wanted !== top) this.element.scrollTop = Math.ceil((wanted * rowHeight) / this.#speed());
    this.#aim = { position, scrollTop: this.element.scrollTop };
    this.#refresh();
  }

  #keepAim() {
    if (this.element.scrollTop === this.#aim.scrollTop) this.scrollTo(this.#aim.position, this.page.total);
    else this.#refresh();
  }

  redraw() {
    const { rowHeight, draw, prepare, empty } = this.#options;
    const [first, end] = this.#range();
    const { start, rows, total } = this.page;
    if (first < start || end > start + rows.length) return; // until they have come
    const shown = rows.slice(first - start, end - start);
    prepare?.(shown);
    patch(this.#rows, shown.map((row, i) => {
      const element = draw(row, first + i);
      element.classList.add('row');
      if (!this.#options.pick && this.#options.open) element.classList.toggle('cursor', first + i === this.cursor);
      element.dataset.index = String(first + i);
      element.role = 'option';
      element.ariaSelected = String(element.classList.contains('selected'));
      return element;
    }), total === 0 && this.#loaded && h('p', 'empty', empty()));
    this.#rows.style.top = `${this.element.scrollTop - (this.#top() - first) * rowHeight}px`;
  }

  /** @param {number} total */
  #resize(total) {
    this.page.total = total;
    this.#spacer.style.height = `${Math.min(total * this.#options.rowHeight, tallest)}px`;
  }

  #speed() {
    const [height, sight] = [this.page.total * this.#options.rowHeight, this.element.clientHeight];
    return height > tallest ? (height - sight) / (tallest - sight) : 1;
  }

  #top() {
    return (this.element.scrollTop * this.#speed()) / this.#options.rowHeight;
  }

  #range() {
    const [top, { total }] = [this.#top(), this.page];
    return [clamp(Math.floor(top), 0, total), clamp(Math.ceil(top + this.element.clientHeight / this.#options.rowHeight), 0, total)];
  }

  #refresh() {
    this.redraw();
    this.#fetch();
  }

  #fetch = oneAtATime(async () => {
    const [first, end] = this.#range();
    if (this.#outdated || first < this.page.start || end > this.page.start + this.page.rows.length) {
      this.#outdated = false;
      const sight = Math.ceil(this.element.clientHeight / this.#options.rowHeight);
      this.page = await this.#options.load({ start: Math.max(first - ahead, 0), limit: sight + 2 * ahead }).catch((error) => {
        this.#outdated = true;
        throw error;
      });
      this.#loaded = true;
      this.#resize(this.page.total);
      this.#refresh(); // a shorter list may have scrolled
    }
    const row = this.page.rows[this.cursor - this.page.start];
    if (this.#picking && row) {
      this.#picking = false;
      this.#options.pick?.(row);
      this.redraw();
    }
  });

  /** @param {MouseEvent} event a press and not a click, since a tap may move the rows in between */
  #press(event) {
    const position = indexOf(event);
    const row = this.page.rows[position - this.page.start];
    const { pick, open } = this.#options;
    if (position < 0 || !row || event.button !== 0 || !pick) return;
    this.cursor = position;
    if (event.detail > 1 && open) {
      event.preventDefault(); // or it would select a word, and take the focus back from where it leads
      open(row);
    } else {
      pick(row);
    }
    this.redraw();
  }

  /** @param {MouseEvent} event opens a row that can't be picked, unless the user was selecting its text */
  #click(event) {
    const row = this.page.rows[indexOf(event) - this.page.start];
    if (row && !this.#options.pick && getSelection()?.isCollapsed) this.#options.open?.(row);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const sight = Math.floor(this.element.clientHeight / this.#options.rowHeight) - 1;
    const move = (/** @type {number} */ by) => () => {
      this.#picking = this.page.total > 0;
      this.reveal(clamp(this.cursor + by, 0, this.page.total - 1));
    };
    const row = this.page.rows[this.cursor - this.page.start];
    onKey(event, {
      ArrowUp: move(-1), ArrowDown: move(1), PageUp: move(-sight), PageDown: move(sight), Home: move(-Infinity), End: move(Infinity),
      Enter: () => row && this.#options.open?.(row),
    });
  }
}

/**
 * @param {string} kind the class that lays out the rows too
 * @param {string[]} titles
 */
export const heading = (kind, titles) => h('div', `heading ${kind}`, titles.map((title) => h('span', '', title)));
