// Which branches of a tree are unfolded, and where each stands.

/** @import { Branch } from './branches.js' */

/** @typedef {{branch: Branch, parent?: Place, depth: number, x: number, y: number, width: number, tail: number, open: boolean}} Place */
/** @typedef {{places: Place[], width: number, height: number, gap: number, indented: boolean}} Layout */
/** @typedef {(branch: Branch, open: boolean, indented: boolean) => [number, number]} Measure gives a branch's width, and that of the words after it */

export const nodeHeight = 22;
export const lineHeight = 26;
export const indent = 26;

/** @type {Layout} */
export const emptyLayout = { places: [], width: 0, height: 0, gap: 0, indented: false };

/**
 * Unfolds what fits in some lines: first the way to faults, then to leaves that are down, then to
 * changes, and then whole levels.
 * @param {Branch} root
 * @param {number} lines
 */
export function chooseUnfolded(root, lines) {
  /** @type {Set<Branch>} */
  const open = new Set();
  let used = 1;
  let led = false;
  /** @type {(branches: Branch[], most: number) => boolean} */
  const unfold = (branches, most) => {
    const closed = branches.filter((b) => b.children.length > 0 && !open.has(b));
    const more = closed.reduce((n, b) => n + b.children.length - 1, 0);
    if (more > 0 && used + more > most) return false;
    closed.forEach((b) => open.add(b));
    used += more;
    return true;
  };
  /** @type {(branch: Branch, what: keyof Branch['sum'], first: boolean) => void} */
  const lead = (branch, what, first) => {
    const behind = branch.children.filter((child) => child.sum[what] > 0);
    if (behind.length === 0 || (branch.kind === 'group' && branch.diff === 'gone')) return;
    // The way to the first is unfolded even if it does not fit, and the camera goes there.
    if (unfold([branch], first && !led ? Infinity : lines * 1.6)) behind.forEach((child, i) => lead(child, what, first && i === 0));
  };
  unfold([root], Infinity);
  for (const what of /** @type {const} */ (['faults', 'down', 'changes'])) {
    lead(root, what, true);
    led ||= root.sum[what] > 0;
  }
  const present = (/** @type {Branch[]} */ branches) => branches.filter((b) => b.diff !== 'gone');
  for (let level = present(root.children); level.length > 0 && unfold(level, lines);) level = present(level.flatMap((b) => b.children));
  return open;
}

/**
 * Lists the branches that are shown, each before those behind it.
 * @param {Branch} root
 * @param {(branch: Branch) => Branch[]} shownBehind
 * @param {(branch: Branch, open: boolean) => [number, number]} measure
 */
function placesOf(root, shownBehind, measure) {
  /** @type {Place[]} */
  const places = [];
  let ends = 0;
  /** @type {(branch: Branch, depth: number, parent?: Place) => Place} */
  const add = (branch, depth, parent) => {
    const behind = shownBehind(branch);
    const open = behind.length > 0;
    const [width, tail] = measure(branch, open);
    const place = { branch, parent, depth, x: 0, y: 0, width, tail, open };
    places.push(place);
    const children = behind.map((child) => add(child, depth + 1, place));
    place.y = open ? (children[0].y + children[children.length - 1].y) / 2 : ends++;
    return place;
  };
  add(root, 0);
  return { places, ends };
}

/** @param {Place[]} places */
const widthOf = (places) => places.reduce((most, p) => Math.max(most, p.x + p.width + p.tail), 0);

/**
 * Puts the root at the left, with a column for each depth and a line for each end.
 * @param {Branch} root
 * @param {(branch: Branch) => Branch[]} shownBehind
 * @param {Measure} measure
 * @param {number} room the height that a small tree may spread over
 * @returns {Layout}
 */
export function layOutColumns(root, shownBehind, measure, room) {
  const { places, ends } = placesOf(root, shownBehind, (branch, open) => measure(branch, open, false));
  /** @type {number[]} */
  const columns = [];
  for (const { depth, width } of places) columns[depth] = Math.max(columns[depth] ?? 0, width);
  const digits = places.reduce((most, { branch }) => Math.max(most, String(branch.label ?? '').length), 0);
  const gap = digits > 0 ? 52 + digits * 7.3 : 44;
  const spacing = Math.max(lineHeight, Math.min(room / ends, 60));
  const lefts = [0];
  columns.forEach((width, i) => lefts.push(lefts[i] + width + gap));
  for (const place of places) Object.assign(place, { x: lefts[place.depth], y: (place.y + 0.5) * spacing });
  return { places, width: widthOf(places), height: ends * spacing, gap, indented: false };
}

/**
 * Gives each branch a line of its own, as in a list of folders. That fits long paths and long names.
 * @param {Branch} root
 * @param {(branch: Branch) => Branch[]} shownBehind
 * @param {Measure} measure
 * @returns {Layout}
 */
export function layOutIndented(root, shownBehind, measure) {
  const { places } = placesOf(root, shownBehind, (branch, open) => measure(branch, open, true));
  places.forEach((place, line) => Object.assign(place, { x: place.depth * indent, y: (line + 0.5) * lineHeight }));
  return { places, width: widthOf(places), height: places.length * lineHeight, gap: 0, indented: true };
}
