// The picture of a tree: panning, zooming, folding, and the glide from one moment to the next.
// Only what is in sight is drawn, so the size of the tree matters little.

import { classes, fill, h, indexOf, onKey, svg } from './dom.js';
import { chooseUnfolded, emptyLayout, layOutColumns, layOutIndented, lineHeight } from './layout.js';
import { wayTo } from './branches.js';
import { drawLink, drawNode, measure } from './shapes.js';
import { clamp } from './util.js';

/** @import { Branch } from './branches.js' */
/** @import { Layout, Place } from './layout.js' */
/** @import { Box } from './shapes.js' */
/** @typedef {{x: number, y: number, scale: number}} Camera */

const glideTime = 260;
const padding = 28;
/** Below this scale, text would be under 11 pixels high. Fitting stops there, and zooming further out leaves the text away. */
const readableScale = 0.92;

export class Graph {
  /** @type {Branch | undefined} */
  root;
  /** The key of the selected branch. @type {string | undefined} */
  selected;
  /** @type {Set<Branch>} */
  found = new Set();
  #settling = false;
  #layout = emptyLayout;
  /** The branch whose way alone is unfolded. @type {Branch | undefined} */
  #isolated;
  /** What the user has folded and unfolded, by key. @type {Map<string, boolean>} */
  #folds = new Map();
  #unfoldAll = false;
  /** @type {Camera} */
  #camera = { x: 0, y: 0, scale: 1 };
  /** Once the user has moved the camera, it stays where it is. */
  #steered = false;
  /** Where things were when the glide began. */
  #from = { time: 0, camera: this.#camera, boxes: /** @type {Map<string, Box>} */ (new Map()) };
  #due = false;
  #world = svg('g');
  #onSelect;

  /** @param {() => void} onSelect */
  constructor(onSelect) {
    this.#onSelect = onSelect;
    this.element = h('div', {
      class: 'graph', tabindex: 0, role: 'application', 'aria-label': 'Tree. Up and Down select a router, and Enter folds it.',
      onpointerdown: (event) => this.#press(event), onwheel: (event) => this.#wheel(event), onkeydown: (event) => this.#key(event),
    }, svg('svg', '', this.#world));
    new ResizeObserver(() => this.element.clientHeight > 0 && this.#arrange(this.#layout.places.length > 0)).observe(this.element);
  }

  /** Forgets the folds and the camera, for another LSP. */
  reset() {
    this.#folds.clear();
    this.#unfoldAll = this.#steered = false;
    this.selected = this.#isolated = undefined;
    this.#layout = emptyLayout;
  }

  /**
   * @param {Branch | undefined} root
   * @param {boolean} settling labels are changing, so a fault may be about to be mended
   */
  show(root, settling) {
    this.root = root;
    this.#settling = settling;
    const was = this.#isolated;
    if (was) { // a leaf is followed when it moves
      const [same] = root?.filter((b) => b.diff !== 'gone' && (was.status ? b.status !== '' && b.address === was.address : b.key === was.key)) ?? [];
      if (same && this.selected === was.key) this.selected = same.key;
      this.#isolated = same ?? was;
    }
    this.#arrange(this.#layout.places.length > 0);
  }

  get selection() {
    return this.#placeOf(this.selected)?.branch;
  }

  /** @param {boolean} all every branch, or else what matters and fits */
  unfold(all) {
    this.#folds.clear();
    this.#unfoldAll = all;
    this.#isolated = undefined;
    this.fit();
  }

  fit() {
    this.#steered = false;
    this.#layout = { ...this.#layout, indented: false };
    this.#arrange(true);
  }

  /**
   * Selects a branch and shows only the way to it, or else goes back to the whole tree.
   * @param {Branch | undefined} branch
   */
  isolate(branch) {
    this.#folds.clear();
    this.#unfoldAll = false;
    this.#isolated = branch;
    this.selected = branch?.key;
    this.fit();
    this.#onSelect();
  }

  /** @param {number} factor */
  zoom(factor, x = this.element.clientWidth / 2, y = this.element.clientHeight / 2) {
    const c = this.#camera;
    const scale = clamp(c.scale * factor, 0.12, 3);
    this.#steer({ x: x - ((x - c.x) * scale) / c.scale, y: y - ((y - c.y) * scale) / c.scale, scale });
  }

  /**
   * Selects a branch that is shown, and brings it into sight.
   * @param {Branch} branch
   */
  #reveal(branch) {
    this.selected = branch.key;
    this.#arrange(true);
    this.#onSelect();
    const place = this.#placeOf(branch.key);
    const { x, y, scale } = this.#camera;
    const [width, height] = [this.element.clientWidth, this.element.clientHeight];
    if (!place) return;
    const [left, top] = [x + place.x * scale, y + place.y * scale];
    const dx = clamp(left, padding, width - place.width * scale - 4 * padding) - left;
    const dy = top < padding || top > height - padding ? height / 2 - top : 0;
    if (dx === 0 && dy === 0) return;
    this.#camera = { x: x + dx, y: y + dy, scale };
    this.#steered = true;
  }

  /** @param {string | undefined} key */
  #placeOf(key) {
    return this.#layout.places.find((place) => place.branch.key === key);
  }

  /**
   * @param {boolean} glide
   * @param {string} [anchor] the key of a branch that keeps its place on the screen
   */
  #arrange(glide, anchor = this.selected ?? '') {
    const before = this.#placeOf(anchor);
    const still = !glide || matchMedia('(prefers-reduced-motion: reduce)').matches;
    const boxes = new Map(this.#layout.places.map((place) => [place.branch.key, this.#boxOf(place)]));
    this.#from = { time: still ? -Infinity : performance.now(), camera: this.#cameraNow(), boxes };
    this.#layout = this.root ? this.#layOut(this.root) : emptyLayout;
    const after = this.#placeOf(anchor);
    const c = this.#camera;
    if (!this.#steered) this.#camera = this.#fitted();
    else if (before && after) this.#camera = { ...c, x: c.x + (before.x - after.x) * c.scale, y: c.y + (before.y - after.y) * c.scale };
    this.redraw();
  }

  /**
   * Uses columns if they fit at reading size. Once they have not, it keeps to lines, so that stepping does not flip between the two.
   * @param {Branch} root
   * @returns {Layout}
   */
  #layOut(root) {
    const [roomX, roomY] = [this.element.clientWidth - 2 * padding, this.element.clientHeight - 2 * padding];
    const way = this.#isolated?.path[0] === root ? wayTo(this.#isolated) : undefined;
    const chosen = way ?? chooseUnfolded(root, Math.max(roomY / lineHeight, 12));
    const behind = (/** @type {Branch} */ b) => ((this.#folds.get(b.key) ?? (this.#unfoldAll || chosen.has(b))) ? way?.get(b) ?? b.children : []);
    const columns = this.#layout.indented ? undefined : layOutColumns(root, behind, measure, roomY / 1.2);
    return columns && (columns.width * readableScale <= roomX + padding || roomX <= 0) ? columns : layOutIndented(root, behind, measure);
  }

  /** Shows all if that stays legible, and else what matters most. */
  #fitted() {
    const { width, height, places } = this.#layout;
    const [roomX, roomY] = [this.element.clientWidth - 2 * padding, this.element.clientHeight - 2 * padding];
    const scale = clamp(Math.min(roomX / width, roomY / height), readableScale, 1.2);
    const ends = places.filter((p) => !p.open);
    const focus = places.find((p) => p.branch === this.#isolated) ?? places.find((p) => p.branch.faulty) ??
      ends.find((p) => p.branch.sum.faults) ?? ends.find((p) => p.branch.sum.down) ?? ends.find((p) => p.branch.sum.changes) ?? places[0];
    const spare = roomY - height * scale;
    const y = spare >= 0 ? spare / 2 : clamp(roomY / 2 - focus.y * scale, spare, 0);
    return { x: padding + Math.max((roomX - width * scale) / 2, -padding / 2), y: padding + y, scale };
  }

  /** @type {(from: number, to: number) => number} */
  #between = (from, to) => to + (from - to) * (1 - clamp((performance.now() - this.#from.time) / glideTime, 0, 1)) ** 3;

  #cameraNow() {
    const [a, b] = [this.#from.camera, this.#camera];
    return { x: this.#between(a.x, b.x), y: this.#between(a.y, b.y), scale: this.#between(a.scale, b.scale) };
  }

  /**
   * Returns where a branch is just now. A new one grows out of the nearest that was there.
   * @param {Place} place
   * @returns {Box}
   */
  #boxOf(place) {
    if (performance.now() - this.#from.time >= glideTime) return place;
    let from;
    for (let p = /** @type {Place | undefined} */ (place); p && !from; p = p.parent) from = this.#from.boxes.get(p.branch.key);
    return from ? { x: this.#between(from.x, place.x), y: this.#between(from.y, place.y), width: place.width } : place;
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      const gliding = performance.now() - this.#from.time < glideTime;
      this.#due = false;
      this.#draw();
      if (gliding) this.redraw();
    });
  }

  #draw() {
    const { x, y, scale } = this.#cameraNow();
    const [top, bottom] = [-y / scale - lineHeight, (this.element.clientHeight - y) / scale + lineHeight];
    const [plain, marked, nodes] = /** @type {Element[][]} */ ([[], [], []]);
    const { gap, indented } = this.#layout;
    const path = new Set();
    for (let p = this.#placeOf(this.selected); p; p = p.parent) path.add(p);
    this.#layout.places.forEach((place, index) => {
      const { branch, parent, open } = place;
      // A branch that ends up out of sight is not drawn on its way there, or thousands might be.
      const [near, far] = [Math.min(place.y, parent?.y ?? place.y), Math.max(place.y, parent?.y ?? place.y)];
      const shift = (this.#camera.y - y) / scale;
      if (far + Math.max(shift, 0) < top || near + Math.min(shift, 0) > bottom) return;
      const box = this.#boxOf(place);
      if (parent) (branch.diff === 'gone' ? plain : marked).push(drawLink(branch, this.#boxOf(parent), box, { gap, indented, onPath: path.has(place) }));
      if (box.y < top || box.y > bottom) return;
      const marks = classes(branch.key === this.selected && 'selected', path.has(place) && 'on-path', this.found.has(branch) && 'found');
      nodes.push(drawNode(branch, box, { open, indented, index, marks, settling: this.#settling }));
    });
    this.#world.setAttribute('transform', `translate(${x} ${y}) scale(${scale})`);
    this.#world.classList.toggle('distant', scale < readableScale - 0.001);
    // Links share their first stretch, where the one that tells most should be on top.
    const rank = (/** @type {Element} */ link) => ['dark', 'carries', 'new', 'on-path', 'suspect'].findLastIndex((kind) => link.classList.contains(kind));
    fill(this.#world, plain, marked.sort((a, b) => rank(a) - rank(b)), nodes);
  }

  /** @param {Camera} camera */
  #steer(camera) {
    this.#camera = this.#from.camera = camera;
    this.#steered = true;
    this.redraw();
  }

  /** @param {Place} place */
  #toggle({ branch, open }) {
    if (!branch.parent || branch.children.length === 0) return;
    this.#folds.set(branch.key, !open);
    this.#arrange(true, branch.key);
  }

  /** @param {PointerEvent} down */
  #press(down) {
    if (down.button !== 0) return;
    const { element } = this;
    const place = this.#layout.places[indexOf(down)];
    const onFold = /** @type {Element} */ (down.target).closest('.fold');
    const start = this.#camera;
    let dragged = false;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = ({ clientX, clientY }) => {
      const [dx, dy] = [clientX - down.clientX, clientY - down.clientY];
      dragged ||= Math.hypot(dx, dy) > 4;
      if (dragged) this.#steer({ ...start, x: start.x + dx, y: start.y + dy });
    };
    element.onlostpointercapture = () => {
      element.onpointermove = null;
      if (dragged) return;
      if (!onFold) this.selected = place?.branch.key;
      if (place && (onFold || !place.open)) this.#toggle(place);
      this.redraw();
      this.#onSelect();
    };
  }

  /** @param {WheelEvent} event a pinch comes as a wheel with Ctrl */
  #wheel(event) {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : lineHeight;
    const { left, top } = this.element.getBoundingClientRect();
    const c = this.#camera;
    if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(-clamp(event.deltaY * unit, -25, 25) / 100), event.clientX - left, event.clientY - top);
    else this.#steer({ ...c, x: c.x - event.deltaX * unit, y: c.y - event.deltaY * unit });
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const { places } = this.#layout;
    const index = places.findIndex((place) => place.branch.key === this.selected);
    const move = (/** @type {number} */ by) => () => places.length > 0 && this.#reveal(places[clamp(index + by, 0, places.length - 1)].branch);
    onKey(event, {
      ArrowDown: move(1), ArrowUp: move(-1), PageDown: move(20), PageUp: move(-20),
      Enter: () => index >= 0 && this.#toggle(places[index]),
      Escape: () => {
        if (this.#isolated) this.isolate(undefined);
        this.selected = undefined;
        this.redraw();
        this.#onSelect();
      },
    });
  }
}
