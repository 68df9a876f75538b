import { classes, h } from './dom.js';
import { List } from './list.js';

const perLine = 16;

/** @param {number} byte */
const hexOf = (byte) => byte.toString(16).padStart(2, '0');

/** The bytes of a message, with those of one field marked. */
export class Bytes {
  #bytes = new Uint8Array();
  #marked = { start: 0, end: 0 };

  /** @param {(offset: number) => void} onPick */
  constructor(onPick) {
    /** @type {List<number>} */
    this.list = new List({
      label: 'Bytes', rowHeight: 20, empty: () => '',
      load: List.over(() => Array.from({ length: Math.ceil(this.#bytes.length / perLine) }, (_, i) => i * perLine)),
      draw: (offset) => this.#draw(offset),
    });
    this.list.element.classList.add('bytes');
    this.list.element.addEventListener('mousedown', (event) => {
      const { offset } = /** @type {HTMLElement} */ (event.target).dataset;
      if (offset) onPick(Number(offset));
    });
  }

  /** @param {Uint8Array<ArrayBuffer>} bytes */
  show(bytes) {
    this.#bytes = bytes;
    this.list.reload();
  }

  /** @param {Field} field */
  hex({ start, end }) {
    return [...this.#bytes.subarray(start, end)].map(hexOf).join('');
  }

  /** @param {Field | undefined} field */
  mark(field) {
    this.#marked = field ?? { start: 0, end: 0 };
    this.list.reveal(Math.floor(this.#marked.start / perLine), Math.ceil(this.#bytes.length / perLine));
  }

  /** @param {number} first */
  #draw(first) {
    const { start, end } = this.#marked;
    const cells = (/** @type {(byte: number) => string} */ text) => [...this.#bytes.subarray(first, first + perLine)].map((byte, i) =>
      h('span', { class: classes(start <= first + i && first + i < end && 'marked', byte === 0 && 'zero'), 'data-offset': first + i }, text(byte)));
    return h('div', '',
      h('span', 'offset', first.toString(16).padStart(4, '0')),
      h('span', 'hex', cells(hexOf)),
      h('span', 'ascii', cells((byte) => (byte > 32 && byte < 127 ? String.fromCharCode(byte) : '·'))));
  }
}
