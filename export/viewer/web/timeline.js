import { fill, h, svg } from './dom.js';
import { clock } from './format.js';
import { clamp, lastWhere, watcher } from './util.js';

/** @import { App } from './app.js' */

const margin = 14;
/** The lanes, from the top. */
const [marksY, bandY, bandHeight, ticksY] = [8, 17, 14, 46];

/** @type {Record<string, string>} */
const markShapes = {
  error: 'M-4-4l8 8M4-4l-8 8', warning: 'M0-4l4.5 8h-9z', note: 'M0-2l2 2-2 2-2-2z', 'session-end': 'M0-4v8M-3 4h6',
};

/**
 * The whole capture from left to right: its outages and findings, the health of the selected LSP with a tick at
 * each change, and the moment, which can be dragged. See axis.go for its scale.
 */
export class Timeline {
  #app;
  #lanes = svg('g');
  #cursor = svg('g', 'cursor', svg('path', { d: 'M0 3V37' }), svg('circle', { cy: bandY + bandHeight / 2, r: 5.5 }));
  #hover = h('div', 'hover');
  #changed = watcher();

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    const hatch = svg('pattern', { id: 'hatch', width: 6, height: 6, patternUnits: 'userSpaceOnUse', patternTransform: 'rotate(45)' },
      svg('rect', { width: 2, height: 6 }));
    this.element = h('div', {
      class: 'timeline', tabindex: 0, role: 'slider', 'aria-label': 'Moment',
      onpointerdown: (event) => {
        this.element.setPointerCapture(event.pointerId);
        this.#point(event);
      },
      onpointermove: (event) => this.#point(event),
    }, svg('svg', '', svg('defs', '', hatch), this.#lanes, this.#cursor), this.#hover);
    new ResizeObserver(() => this.update()).observe(this.element);
  }

  update() {
    const { info, lspHistory, row, at } = this.#app;
    // A seek brings a new history with the same marks, and painting them again would take most of its time.
    const marks = lspHistory?.marks ?? [];
    if (this.#changed(info, JSON.stringify(marks), this.element.clientWidth)) fill(this.#lanes, this.#outages(), this.#band(marks), this.#marks(), this.#ticks());
    this.#cursor.setAttribute('transform', `translate(${this.#x(at)})`);
    Object.assign(this.element, {
      ariaValueMin: info.axis.from, ariaValueMax: info.axis.to - 1, ariaValueNow: at, ariaValueText: row ? `frame ${row.frame}` : '',
    });
  }

  get #length() {
    return Math.max(this.element.clientWidth - 2 * margin, 1);
  }

  /**
   * Converts between a row, its place and its time.
   * @param {'at' | 'x' | 'offset'} from
   * @param {number} value
   * @param {'at' | 'x' | 'offset'} to
   */
  #convert(from, value, to) {
    const { points } = this.#app.info.axis;
    const i = Math.max(lastWhere(points, (p) => p[from] <= value), 0);
    const [a, b = a] = points.slice(i, i + 2);
    return a ? a[to] + (b[to] - a[to]) * clamp((value - a[from]) / (b[from] - a[from] || 1), 0, 1) : 0;
  }

  /** @param {number} at */
  #x(at) {
    return margin + this.#length * this.#convert('at', at, 'x');
  }

  /** @param {PointerEvent} event */
  #point(event) {
    const { info, lspHistory } = this.#app;
    const x = clamp(event.clientX - this.element.getBoundingClientRect().left, margin, margin + this.#length);
    // A change or a finding draws the pointer to it, since few rows are one.
    const pull = 3;
    const distance = (/** @type {Mark} */ mark) => Math.abs(this.#x(mark.at) - x);
    const [near] = [...lspHistory?.marks ?? [], ...info.marks, ...info.outage_spans.map(({ from }) => ({ at: from, kind: 'outage' }))]
      .filter((mark) => distance(mark) <= pull).sort((a, b) => distance(a) - distance(b));
    const atEnd = x >= margin + this.#length;
    const at = (atEnd ? undefined : near?.at) ?? Math.floor(this.#convert('x', (x - margin) / this.#length, 'at') + 1e-6);
    const change = lspHistory?.changes.find((c) => c.at === at);
    fill(this.#hover, clock(info, this.#convert('at', at, 'offset')), near && ` · ${change?.text ?? near.kind.replace('-', ' ')}`);
    this.#hover.style.left = `${clamp(x - this.#hover.offsetWidth / 2, 0, this.element.clientWidth - this.#hover.offsetWidth)}px`;
    if (this.element.hasPointerCapture(event.pointerId)) this.#app.seek(atEnd ? { end: true } : { at });
  }

  /** @param {Mark[]} marks */
  #band(marks) {
    const end = margin + this.#length;
    const runs = marks.filter((mark, i) => mark.kind !== marks[i - 1]?.kind);
    const box = (/** @type {string} */ kind, /** @type {number} */ x, /** @type {number} */ to) => {
      const inset = kind === 'broken' || kind === 'hatched' ? 0 : 3;
      return svg('rect', { class: `band ${kind}`, x, width: Math.max(to - x, 1.5), y: bandY + inset, height: bandHeight - 2 * inset });
    };
    return [
      box('absent', margin, end),
      ...runs.flatMap(({ kind, at }, i) => {
        const [x, to] = [this.#x(at), runs[i + 1] ? this.#x(runs[i + 1].at) : end];
        return kind === 'broken' || kind === 'degraded' ? [box(kind, x, to), box(kind === 'broken' ? 'hatched' : 'hatched-thin', x, to)] : [box(kind, x, to)];
      }),
      svg('path', { class: 'changes', d: marks.map(({ at }) => `M${Math.round(this.#x(at)) + 0.5} ${bandY + bandHeight}v5`).join('') }),
    ];
  }

  #outages() {
    return this.#app.info.outage_spans.map(({ from, to }) =>
      svg('rect', { class: 'outage', x: this.#x(from), width: Math.max(this.#x(to) - this.#x(from), 3), y: 1, height: bandY - 3, rx: 2 }));
  }

  #marks() {
    return this.#app.info.marks.map(({ at, kind }) =>
      svg('path', { class: `mark ${kind}`, d: markShapes[kind], transform: `translate(${this.#x(at)} ${marksY})` }));
  }

  /** Names the time at even distances, which are not even times. */
  #ticks() {
    const { info } = this.#app;
    const { points } = info.axis;
    if (points.length === 0) return [];
    const n = Math.max(Math.floor(this.#length / 170), 1);
    const brief = points[points.length - 1].offset - points[0].offset < 20;
    return Array.from({ length: n + 1 }, (_, i) => svg('text', {
      class: 'tick', x: margin + (this.#length * i) / n, y: ticksY, 'text-anchor': { 0: 'start', [n]: 'end' }[i] ?? 'middle',
    }, clock(info, this.#convert('x', i / n, 'offset')).slice(0, brief ? 12 : 8)));
  }
}
