// The tree of an LSP at one moment: its reported paths, overlaid with where its labels lead,
// and compared with how it stood before its latest change.

import { byName, isUp } from './format.js';
import { holds } from './util.js';

/** @import { Marks } from './trouble.js' */
/** @typedef {(address: string | undefined) => string} Namer */

/** What Hop.parent is for the first hop of a path. */
const [fromRoot, fromNowhere] = [-1, -2];

/** A router of the tree, with the link that leads to it. */
export class Branch {
  /** @type {'root' | 'hop' | 'group' | 'note'} */
  kind = 'hop';
  address = '';
  /** @type {number | undefined} */
  label;
  /** That of the leaf which ends here, if one does. */
  status = '';
  /** What the labels bring that leaf, unless it is one copy: lost, duplicated or unknown. */
  result = '';
  /** @type {Step | undefined} */
  step;
  /** Why the leaf or the step is uncertain. */
  because = '';
  /** A finding about the router. @type {Finding | undefined} */
  finding;
  /** A finding about the label on the link. @type {Finding | undefined} */
  labelFinding;
  /** What an outage may have been caused by. */
  suspect = { router: false, link: false };
  reported = true;
  loose = false;
  /** Whether the leaf has no path now, and is drawn on the last one that it had. */
  former = false;
  /** Whether some leaf's present path comes this way. */
  current = false;
  /** @type {'' | 'new' | 'gone' | 'changed' | 'touched'} */
  diff = '';
  /** Whether a leaf that is new or gone here is, or was, elsewhere in the tree. */
  moved = false;
  /** The same branch before the change. @type {Branch | undefined} */
  was;
  /** @type {Branch[]} */
  children = [];
  /** Counts of what is here and behind. */
  sum = { leaves: 0, down: 0, lost: 0, faults: 0, changes: 0 };
  /** @type {Map<string, Branch> | undefined} */
  #byName;

  /**
   * @param {string} text
   * @param {Branch} [parent]
   * @param {string} name tells it from its siblings
   */
  constructor(text, parent, name = text) {
    this.text = text;
    this.parent = parent;
    this.name = name;
    /** The same from one moment to the next. @type {string} */
    this.key = parent ? `${parent.key}>${name}` : '';
  }

  /** @param {string} name */
  find(name) {
    return this.#byName?.get(name);
  }

  /**
   * Returns the child of a name, which is made if there is none.
   * @param {string} text
   */
  child(text, name = text) {
    return this.find(name) ?? this.adopt(new Branch(text, this, name));
  }

  /** @param {Branch} child */
  adopt(child) {
    child.parent = this;
    this.children.push(child);
    (this.#byName ??= new Map()).set(child.name, child);
    return child;
  }

  /** @param {(branch: Branch) => void} visit */
  walk(visit) {
    visit(this);
    for (const child of this.children) child.walk(visit);
  }

  /** @param {(branch: Branch) => boolean} passes */
  filter(passes) {
    /** @type {Branch[]} */
    const found = [];
    this.walk((branch) => passes(branch) && found.push(branch));
    return found;
  }

  /**
   * The branches from the root to this one, without the groups in between.
   * @returns {Branch[]}
   */
  get path() {
    return [...this.parent?.path ?? [], ...this.kind === 'group' ? [] : [this]];
  }

  /** Whether the labels certainly go wrong here. A label that is missing does no harm while no leaf behind it is up. */
  get faulty() {
    const { step } = this;
    return this.diff !== 'gone' && step !== undefined && !step.doubtful && ((step.drops === true && step.cuts_off !== undefined) || step.fault === 'loop' || step.fault === 'merge');
  }
}

/**
 * @param {LSPHistory} lspHistory
 * @param {number} index of a change in the history
 * @param {Namer} name
 * @param {boolean} withGone whether to draw what the change took away
 * @param {Marks} marks
 */
export function buildBranches(lspHistory, index, name, withGone, marks) {
  const [change, previous] = [lspHistory.changes[index], lspHistory.changes[index - 1]];
  const root = treeAfter(lspHistory, change, name);
  if (previous?.exists) {
    const touched = new Set(lspHistory.labels.filter((l) => l.from === change.at || l.to === change.at).map((l) => name(l.node)));
    const [before, after] = [previous, change].map(({ at }) => new Set(lspHistory.leaves.filter((l) => holds(l, at)).map((l) => l.address)));
    compare(root, treeAfter(lspHistory, previous, name), withGone || !change.exists);
    root.walk((branch) => {
      if (!branch.diff && touched.has(branch.text)) branch.diff = 'touched';
      branch.moved = before.has(branch.address) && after.has(branch.address);
    });
  }
  if (marks.routers.size + marks.labels.size + marks.suspects.size > 0) {
    // Where the trace shows the very router at fault, a finding's other routers would only distract from it.
    const placed = new Set(root.filter((branch) => branch.faulty).map((branch) => marks.routers.get(name(branch.address))));
    root.walk((branch) => mark(branch, name, marks, placed));
  }
  finish(root);
  return root;
}

/**
 * @param {Branch} branch
 * @param {Namer} name
 * @param {Marks} marks
 * @param {Set<Finding | undefined>} placed
 */
function mark(branch, name, { routers, labels, suspects }, placed) {
  const [router, parent] = [name(branch.address), name(branch.parent?.address)];
  branch.finding = placed.has(routers.get(router)) ? undefined : routers.get(router);
  branch.labelFinding = labels.get(`${router} in ${branch.label}`) ?? labels.get(`${parent} out ${branch.label}`);
  branch.suspect = { router: suspects.has(router) || suspects.has(`label ${branch.label}`), link: suspects.has(`${parent} ${router}`) };
}

/**
 * Returns what to show behind each router on the way to a branch: the next one, and all the others folded into one.
 * @param {Branch} end
 */
export function wayTo(end) {
  /** @type {(branch: Branch) => Branch[]} */
  const routersBehind = (branch) => branch.children.flatMap((child) => (child.kind === 'group' ? routersBehind(child) : [child]));
  const { path } = end;
  return new Map(path.slice(0, -1).map((branch, i) => {
    const others = routersBehind(branch).filter((child) => child !== path[i + 1]);
    if (others.length < 2) return [branch, [...others, path[i + 1]]];
    const rest = Object.assign(new Branch(`${others.length} others`, branch, '#others'), { kind: 'group', children: others });
    addUp(rest);
    return [branch, [rest, path[i + 1]]];
  }));
}

/**
 * @param {LSPHistory} lspHistory
 * @param {Change} change
 * @param {Namer} name
 */
function treeAfter(lspHistory, { at, root: address, untraced }, name) {
  const root = Object.assign(new Branch(name(address || lspHistory.lsp.pcc)), { kind: 'root', address });
  const note = (/** @type {string} */ text) => Object.assign(root.child(text, `~${text}`), { kind: 'note', loose: true });
  /** @type {Branch[]} */
  const ends = [];
  /** @type {(path: number) => Branch} */
  const endOf = (path) => {
    if (path === fromRoot) return root;
    if (path === fromNowhere) return note('unknown way');
    return ends[path] ??= addHop(endOf(lspHistory.hops[path].parent), lspHistory.hops[path], name);
  };
  const results = new Map(lspHistory.results.filter((r) => holds(r, at) && !untraced).map((r) => [r.address, r.result]));
  for (const leaf of lspHistory.leaves) {
    if (!holds(leaf, at)) continue;
    const path = leaf.path === fromRoot ? leaf.last_path ?? fromRoot : leaf.path;
    let end = path === fromRoot ? note('no path') : endOf(path);
    // A path of links or labels does not name its leaf.
    if (leaf.address && (name(end.address) !== name(leaf.address) || end.status)) end = end.child(name(leaf.address), leaf.address);
    Object.assign(end, { address: leaf.address || end.address, status: leaf.status, result: results.get(leaf.address) ?? '', because: leaf.because ?? '' });
    end.former = path !== leaf.path;
    for (let b = /** @type {Branch | undefined} */ (end); b && !b.current && !end.former; b = b.parent) b.current = true;
  }
  if (!untraced) addSteps(root, lspHistory.steps.filter((step) => holds(step, at)), name);
  return root;
}

/**
 * @param {Branch} parent
 * @param {Hop} hop
 * @param {Namer} name
 */
function addHop(parent, hop, name) {
  const words = [name(hop.address), hop.text].filter(Boolean).join(' ');
  // Both ends of a link are one router if they have one name.
  const same = hop.address && parent.kind === 'hop' && words === parent.text;
  const branch = same ? parent : parent.child(words || (hop.label === undefined ? '?' : `label ${hop.label}`));
  branch.address ||= hop.address ?? '';
  branch.loose ||= hop.loose ?? false;
  if (words) branch.label ??= hop.label;
  return branch;
}

/**
 * @param {Branch} root
 * @param {Step[]} steps parents first
 * @param {Namer} name
 */
function addSteps(root, steps, name) {
  /** @type {Map<number, Branch>} */
  const placed = new Map();
  for (const step of steps) {
    const parent = placed.get(step.parent);
    let branch = parent ? parent.find(name(step.router)) ?? parent.find(name(step.via)) : root;
    if (parent && (!branch || branch.step)) {
      branch = parent.child(name(step.router) || '?', branch ? `${branch.name} ${step.id}` : name(step.router));
      Object.assign(branch, { address: step.router, reported: false });
    }
    if (branch) placed.set(step.id, Object.assign(branch, { step, label: step.label ?? branch.label, because: branch.because || (step.because ?? '') }));
  }
}

/**
 * @param {Branch} now
 * @param {Branch} was
 * @param {boolean} withGone
 */
function compare(now, was, withGone) {
  const looks = (/** @type {Branch} */ b) => `${b.status} ${b.label} ${b.result} ${b.step?.fault} ${b.reported}`;
  if (looks(now) !== looks(was)) Object.assign(now, { diff: 'changed', was });
  for (const child of now.children) {
    const old = was.find(child.name);
    if (old) compare(child, old, withGone);
    else child.walk((branch) => { branch.diff = 'new'; });
  }
  for (const old of withGone ? was.children : []) {
    if (!now.find(old.name)) now.adopt(old).walk((branch) => { branch.diff = 'gone'; });
  }
}

/**
 * Orders and sums up a tree.
 * @param {Branch} branch
 */
function finish(branch) {
  const mostChildren = 60;
  branch.children.sort((a, b) => Number(a.kind === 'note') - Number(b.kind === 'note') || byName(a.name, b.name));
  branch.children.forEach(finish);
  gatherGone(branch);
  while (branch.children.length > mostChildren) gather(branch);
  addUp(branch);
}

/**
 * Makes one line of many children that are gone, so that they don't crowd out what is there.
 * @param {Branch} branch
 */
function gatherGone(branch) {
  const most = 4;
  const gone = branch.children.filter((child) => child.diff === 'gone');
  if (gone.length <= most || branch.diff === 'gone') return;
  const group = Object.assign(new Branch(`${gone.length} more`, branch, '#gone'), { kind: 'group', diff: 'gone' });
  branch.children = [...branch.children.filter((child) => child.diff !== 'gone'), group];
  gone.forEach((child) => group.adopt(child));
  finish(group);
}

/**
 * Puts the children of a wide branch into groups, which can be folded.
 * @param {Branch} branch
 */
function gather(branch) {
  const size = 20;
  const { children } = branch;
  /** @type {(b: Branch, end: 0 | -1) => string} */
  const outermost = (b, end) => (b.kind === 'group' ? outermost(b.children.at(end) ?? b, end) : b.text);
  branch.children = [];
  for (let i = 0; i < children.length; i += size) {
    const group = new Branch('', branch, `#${children[0].kind === 'group' ? children[0].name : ''}${i}`);
    children.slice(i, i + size).forEach((child) => group.adopt(child));
    group.kind = 'group';
    group.text = `${outermost(group, 0)} … ${outermost(group, -1)}`;
    addUp(group);
    branch.children.push(group);
  }
}

/** @param {Branch} branch */
function addUp(branch) {
  const { sum, status, diff } = branch;
  if (status && diff !== 'gone') Object.assign(sum, { leaves: 1, down: Number(!isUp(status)), lost: Number(branch.result === 'lost') });
  Object.assign(sum, { faults: Number(branch.faulty || branch.suspect.router || branch.suspect.link || branch.finding !== undefined), changes: Number(diff !== '') });
  for (const { sum: more } of branch.children) {
    sum.leaves += more.leaves;
    sum.down += more.down;
    sum.lost += more.lost;
    sum.faults += more.faults;
    sum.changes += more.changes;
  }
}
