import { classes, h, onKey } from './dom.js';
import { List } from './list.js';

/** @typedef {{field: Field, depth: number, key: string, parent?: Line}} Line */

/** The field tree of a message. What is unfolded and selected carries over to the next message. */
export class FieldTree {
  /** @type {Field[]} */
  #fields = [];
  /** @type {Line[]} */
  #lines = [];
  /** @type {Map<string, boolean>} */
  #open = new Map();
  #selected = '';
  /** The fields of the byte that was picked. @type {Field[]} */
  #sharing = [];
  #onSelect;

  /** @param {(field: Field | undefined, sharing: Field[]) => void} onSelect */
  constructor(onSelect) {
    this.#onSelect = onSelect;
    /** @type {List<Line>} */
    this.list = new List({
      label: 'Fields', rowHeight: 20, empty: () => 'This row is no message, so it has no fields.',
      load: List.over(() => this.#lines),
      draw: (line) => this.#draw(line),
      pick: (line) => this.#select(line.key),
      open: (line) => this.#toggle(line),
    });
    this.list.element.classList.add('fields');
    this.list.element.addEventListener('keydown', (event) => this.#key(event));
  }

  /** @param {Field[]} fields */
  show(fields) {
    this.#fields = fields.map(withHeader);
    this.#select(this.#selected);
  }

  /**
   * Selects the narrowest field that has a byte. Of several flags it takes the first that is set, and marks the others.
   * @param {number} offset
   */
  selectByte(offset) {
    const has = (/** @type {Field} */ f) => f.start <= offset && offset < f.end;
    /** @type {(fields: Field[], within: string[]) => {field: Field, keys: string[]}[]} */
    const innermost = (fields, within) => keysOf(fields, within.at(-1) ?? '').flatMap((key, i) => {
      const [field, keys] = [fields[i], [...within, key]];
      const inner = has(field) ? innermost(field.children ?? [], keys) : [];
      return inner.length === 0 && has(field) ? [{ field, keys }] : inner;
    });
    const cost = (/** @type {Field} */ f) => 2 * (f.end - f.start) + Number(f.value === 'false');
    const found = innermost(this.#fields, []);
    for (const { keys } of found) keys.slice(0, -1).forEach((key) => this.#open.set(key, true));
    const [best] = found.toSorted((a, b) => cost(a.field) - cost(b.field));
    this.#select(best?.keys.at(-1) ?? '', found.map(({ field }) => field));
  }

  /**
   * @param {string} key
   * @param {Field[]} sharing
   */
  #select(key, sharing = []) {
    this.#sharing = sharing;
    this.#selected = key;
    this.#lines = [];
    this.#add(this.#fields);
    const position = this.#lines.findIndex((line) => line.key === key);
    this.list.reload();
    if (position >= 0) this.list.reveal(position, this.#lines.length);
    else this.list.cursor = -1;
    this.#onSelect(this.#lines[position]?.field, sharing);
  }

  /**
   * @param {Field[]} fields
   * @param {Line} [parent]
   */
  #add(fields, parent) {
    keysOf(fields, parent?.key ?? '').forEach((key, i) => {
      const line = { field: fields[i], depth: parent ? parent.depth + 1 : 0, key, parent };
      this.#lines.push(line);
      if (this.#isOpen(line)) this.#add(line.field.children ?? [], line);
    });
  }

  /** @param {Line} line */
  #isOpen(line) {
    return this.#open.get(line.key) ?? Boolean(line.field.malformed);
  }

  /** @param {Line} line */
  #toggle(line, open = !this.#isOpen(line)) {
    this.#open.set(line.key, open);
    this.#select(line.key);
  }

  /** @param {Line} line */
  #draw(line) {
    const { name, value, children, malformed } = line.field;
    const open = this.#isOpen(line);
    const onmousedown = (/** @type {Event} */ event) => {
      event.stopPropagation();
      this.#toggle(line);
    };
    const twisty = h('span', { class: 'twisty', onmousedown }, children && (open ? '▾' : '▸'));
    const marks = classes(line.key === this.#selected && 'selected', this.#sharing.includes(line.field) && 'shares');
    const element = h('div', classes(marks, malformed && 'malformed', value === 'false' && 'unset'),
      twisty, h('span', children && name !== 'header' ? 'element' : 'name', name, name && !children && ':'),
      children && !open && h('span', 'gist', gist(line.field)), h('span', children ? 'about' : 'value', value),
      malformed && children && h('span', 'tag', 'malformed'));
    element.style.paddingLeft = `${4 + line.depth * 16}px`;
    return element;
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const line = this.#lines[this.list.cursor];
    if (!line) return;
    onKey(event, {
      ArrowRight: () => this.#toggle(line, true),
      ArrowLeft: () => (line.field.children && this.#isOpen(line) ? this.#toggle(line, false) : this.#select((line.parent ?? line).key)),
    });
  }
}

/**
 * Folds the fields that every element begins with into one line.
 * @param {Field} field
 * @returns {Field}
 */
function withHeader(field) {
  if (!field.children) return field;
  const children = field.children.map(withHeader);
  const header = children.slice(0, children.findIndex((f) => f.name === 'length') + 1);
  if (!header.some((f) => f.name === 'name')) return { ...field, children };
  const line = { name: 'header', value: '', path: field.path, start: field.start, end: Math.max(...header.map((f) => f.end)), children: header };
  return { ...field, children: [line, ...children.slice(header.length)] };
}

/**
 * Names each field by its place among its namesakes, which is much the same from one message to the next.
 * @param {Field[]} fields
 * @param {string} within
 */
function keysOf(fields, within) {
  const seen = new Map();
  return fields.map(({ name }) => `${within}/${name}${seen.set(name, (seen.get(name) ?? 0) + 1).get(name)}`);
}

const bookkeeping = /^(header|class|type|name|length|prefix_length|unknown_bits|reserved|padding)$/;

/**
 * Says in a line what a folded element holds.
 * @param {Field} field
 * @returns {string}
 */
function gist(field) {
  const most = 10;
  return (field.children ?? []).slice(0, 4 * most).filter((f) => !bookkeeping.test(f.name) && f.value !== 'false').map((f) => {
    if (f.children) return gist(f);
    if (f.value === 'true') return f.name;
    return /^(address|status|symbolic_name|)$/.test(f.name) ? f.value : `${f.name} ${f.value}`;
  }).filter(Boolean).slice(0, most).join(', ');
}

/**
 * Returns the value of a field without the meaning that follows it in parentheses.
 * @param {Field} field
 */
export const bareValue = ({ value, text }) => (text ? value : value.replace(/ \(.*\)$/, ''));

/**
 * Returns a filter for the messages that have a field with its value.
 * @param {Field} field
 */
export function filterFor(field) {
  const { path, children, literal, text } = field;
  const value = literal ?? bareValue(field);
  if (children || value.length > 100 || (value === '' && !text)) return path;
  if (/^\d+(,\d+)+$/.test(value) && !text) return value.split(',').map((bit) => `${path} == ${bit}`).join(' && ');
  return `${path} == ${literal ?? (text || /[^\w.:+-]/.test(value) ? JSON.stringify(value) : value)}`;
}
