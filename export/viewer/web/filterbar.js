import { button, classes, fill, h, indexOf, onKey } from './dom.js';
import { count, number } from './format.js';
import { Refusal, oneAtATime } from './util.js';

/** @import { App } from './app.js' */

/** The display filter, with completion. A filter that is wrong leaves the last one in force. */
export class FilterBar {
  #app;
  /** The filter whose messages are listed. */
  applied = '';
  #tried = '';
  /** @type {Completion} */
  #offer = { start: 0, words: [] };
  #choice = -1;
  #words = h('div', { class: 'words', id: 'words', role: 'listbox', onmousedown: (event) => this.#press(event) });
  #mistake = h('div', { class: 'mistake', role: 'alert' });
  #count = h('span', 'count');
  #onApplied;

  /**
   * @param {App} app
   * @param {() => void} onApplied a filter has been found to be right
   */
  constructor(app, onApplied) {
    this.#onApplied = onApplied;
    this.#app = app;
    this.input = h('input', {
      id: 'filter', role: 'combobox', 'aria-label': 'Display filter', 'aria-controls': 'words', spellcheck: false, autocomplete: 'off',
      placeholder: 'Filter, such as   type == PCErr || leaf == 192.0.2.8 || finding',
      oninput: () => this.#complete(), onblur: () => this.#show([]), onkeydown: (event) => this.#key(event),
    });
    this.element = h('div', 'filterbar',
      h('div', 'bar', h('div', 'box', this.input, this.#words), button('Clear', 'Show all messages', () => this.apply('')), this.#count),
      this.#mistake);
  }

  /** @param {string} filter */
  apply(filter) {
    this.input.value = filter;
    this.#show([]);
    if (filter.trim() === this.applied && this.applied === this.#app.filter) this.#onApplied();
    this.#app.jump({ filter: filter.trim() });
  }

  update() {
    if (this.#app.filter !== this.#tried) {
      this.#tried = this.input.value = this.#app.filter;
      this.#count.textContent = 'filtering…';
      this.#try();
    }
  }

  /** @param {number} total */
  showCount(total) {
    const { from, to } = this.#app.info.axis;
    const all = this.#app.info.excerpt?.rows ?? to - from;
    this.#count.textContent = this.applied ? `${number(total)} of ${number(all)} shown` : count(total, 'row');
  }

  #try = oneAtATime(async () => {
    const filter = this.#tried;
    try {
      const { total } = await this.#app.source.messages({ filter, limit: 0 });
      this.applied = filter;
      this.showCount(total);
      fill(this.#mistake);
      this.#app.refresh();
      if (this.input.value === filter) this.#onApplied();
    } catch (error) {
      if (!(error instanceof Refusal)) {
        this.#tried = this.applied; // so that the next update tries again
        throw error;
      }
      const [start, end] = error.place ?? [0, 0];
      this.#count.textContent = 'not applied';
      fill(this.#mistake, h('code', '', filter.slice(0, start), h('mark', '', filter.slice(start, end) || ' '), filter.slice(end)), error.message);
    }
    this.input.ariaInvalid = String(this.applied !== filter);
  });

  #complete = oneAtATime(async () => {
    const typed = this.input.value;
    const text = typed.slice(0, this.input.selectionStart ?? undefined);
    this.#offer = await this.#app.source.complete(text);
    const open = text && typed === this.input.value && typed.trim() !== this.#app.filter && document.activeElement === this.input;
    this.#show(open ? this.#offer.words : []);
  });

  /** @param {Word[]} words */
  #show(words, choice = -1) {
    this.#offer.words = words;
    this.#choice = choice;
    this.input.ariaExpanded = String(words.length > 0);
    fill(this.#words, words.map((word, i) => h('div', { class: classes(i === choice && 'selected'), role: 'option', 'data-index': i },
      h('code', '', word.name), h('span', '', word.type), h('span', '', word.about))));
    this.#words.children[choice]?.scrollIntoView({ block: 'nearest' });
  }

  /** @param {number} choice */
  #take(choice) {
    this.input.setRangeText(`${this.#offer.words[choice].name} `, this.#offer.start, this.input.selectionStart ?? 0, 'end');
    this.#complete();
  }

  /** @param {MouseEvent} event */
  #press(event) {
    event.preventDefault(); // the input keeps the focus
    if (indexOf(event) >= 0) this.#take(indexOf(event));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const { words } = this.#offer;
    const choose = (/** @type {number} */ i) => () => this.#show(words, (i + words.length) % words.length);
    const Enter = () => (this.#choice >= 0 ? this.#take(this.#choice) : this.apply(this.input.value));
    const Tab = () => this.#take(Math.max(this.#choice, 0));
    onKey(event, words.length === 0 ? { Enter } : {
      Enter, ArrowDown: choose(this.#choice + 1), ArrowUp: choose(Math.max(this.#choice, 0) - 1),
      Tab, Escape: () => this.#show([]),
    });
  }
}
