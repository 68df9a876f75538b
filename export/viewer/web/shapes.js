// How a router and its link look.

import { classes, svg } from './dom.js';
import { isUp, leafCount, number } from './format.js';
import { indent, nodeHeight } from './layout.js';

/** @import { Branch } from './branches.js' */
/** @typedef {{x: number, y: number, width: number}} Box */

/** @type {Record<string, (label?: number) => string>} */
const faults = {
  'no-label': (label) => (label === undefined ? 'no out-label' : `no in-label ${label}`),
  refused: (label) => `label ${label ?? 'instruction'} was refused`,
  'other-lsp': (label) => `label ${label} is another LSP's`,
  'no-branch': () => 'no label leads here',
  loop: () => 'the labels loop',
  merge: () => 'a second copy arrives',
  pending: () => 'label not yet acknowledged',
  'unknown-label': () => 'its labels were not captured',
  'unknown-router': () => 'its session was not captured',
  ambiguous: () => 'the next hop is ambiguous',
};

/**
 * Says why a packet goes no further than a step, or returns "".
 * @param {Step | undefined} step
 */
const describeFault = (step) => (step && faults[step.fault]?.(step.label)) ?? '';

/** @type {Record<string, string>} */
const statusShapes = {
  up: 'M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0', down: 'M-3.5-3.5l7 7M3.5-3.5l-7 7', going: 'M0-4l4.5 8h-9z',
  lost: 'M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0M-3 3l6-6',
};

/** @param {Branch} branch */
function stateOf({ status, result }) {
  if (!status) return '';
  if (result === 'lost') return 'lost';
  return isUp(status) ? 'up' : status === 'down' ? 'down' : 'going';
}

/**
 * Returns the words after a branch, each with its class.
 * @param {Branch} branch
 * @param {boolean} open
 */
function tagsOf(branch, open) {
  const { status, result, diff, was, sum, moved, former, because } = branch;
  /** @type {[string | false | undefined, string][]} */
  let tags = [
    [diff !== 'gone' && !isUp(status) && status, stateOf(branch)],
    [diff !== 'gone' && { lost: 'cut off', duplicated: 'two copies', unknown: 'delivery unknown' }[result], result === 'unknown' ? 'faint' : 'lost'],
    [status && (moved ? { new: 'moved here', gone: 'was here' } : { new: 'added', gone: 'removed' })[String(diff)], diff === 'new' ? 'fresh' : 'faint'],
    [was?.status && was.status !== status && `was ${was.status}`, 'fresh'],
    [former && 'last path', 'faint'], [status && because && result !== 'unknown' && 'uncertain', 'faint'],
  ];
  if (branch.children.length > 0) {
    tags = open ? [] : [
      [diff === 'gone' ? 'were here' : leafCount(sum.leaves), 'faint'], [sum.down > 0 && `${number(sum.down)} not up`, 'down'],
      [sum.lost > 0 && `${number(sum.lost)} cut off`, 'lost'], [diff !== 'gone' && sum.changes > 0 && 'changed', 'fresh'],
    ];
  }
  return /** @type {[string, string][]} */ (tags.filter(([text]) => text));
}

/**
 * Returns what is wrong at a branch, with its class.
 * @param {Branch} branch
 * @param {boolean} settling
 * @returns {[string, string]}
 */
function calloutOf(branch, settling) {
  const { step, faulty, diff, finding, suspect } = branch;
  const fault = diff === 'gone' ? '' : describeFault(step);
  if (faulty) return settling ? [fault, 'going'] : [step?.drops ? `black hole: ${fault}` : fault, 'lost'];
  if (suspect.router || suspect.link) return [`suspect ${[suspect.link && 'link', suspect.router && 'router'].filter(Boolean).join(', ')}`, 'lost'];
  if (finding) return [finding.code, { error: 'lost', warning: 'going', note: 'faint' }[finding.severity]];
  return [fault, 'faint'];
}

/**
 * Returns all the words on a branch's own line, and a callout to go below it if that line has no room.
 * @param {Branch} branch
 * @param {{open: boolean, indented: boolean, settling?: boolean}} how
 */
function wordsOf(branch, { open, indented, settling = false }) {
  const tags = tagsOf(branch, open);
  const callout = calloutOf(branch, settling);
  const beside = indented || !open;
  if (callout[0] && beside) tags.unshift(callout);
  if (indented && branch.label !== undefined) tags.unshift([`label ${branch.label}`, branch.labelFinding ? 'lost' : 'plain']);
  return { tags, callout: callout[0] && !beside ? callout : undefined };
}

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement('canvas').getContext('2d'));
let characterWidth = 0;

/** @param {string} text */
function widthOf(text) {
  if (characterWidth === 0) {
    ruler.font = `12px ${getComputedStyle(document.documentElement).getPropertyValue('--mono')}`;
    characterWidth = ruler.measureText('0').width;
  }
  return /^[ -~]*$/.test(text) ? text.length * characterWidth : ruler.measureText(text).width;
}

/**
 * @type {import('./layout.js').Measure}
 */
export function measure(branch, open, indented) {
  const tail = wordsOf(branch, { open, indented }).tags.reduce((width, [text]) => width + text.length * 7 + 10, 0);
  return [Math.ceil(widthOf(branch.text)) + (branch.status ? 32 : 18) + (branch.children.length > 0 && !open ? 12 : 0), tail];
}

/**
 * @param {Branch} branch
 * @param {Box} box
 * @param {{open: boolean, indented: boolean, index: number, marks: string, settling: boolean}} how
 */
export function drawNode(branch, { x, y, width }, how) {
  const { open, indented, index, marks, settling } = how;
  const { faulty, finding, suspect } = branch;
  const state = stateOf(branch);
  const { tags, callout } = wordsOf(branch, how);
  const alarm = (faulty || suspect.router || finding) && `faulty-${calloutOf(branch, settling)[1]}`;
  return svg('g', {
    class: classes('node', branch.kind, state, branch.diff, marks, !branch.reported && 'unreported', suspect.router && 'suspect', alarm),
    transform: `translate(${x} ${y})`, 'data-index': index,
  },
  svg('rect', { class: 'halo', x: -3, y: -nodeHeight / 2 - 2, width: width + 6, height: nodeHeight + 4, rx: state ? 13 : 7 }),
  svg('rect', { class: 'body', y: -nodeHeight / 2, width, height: nodeHeight, rx: state ? 11 : 4 }),
  state && svg('path', { class: 'status', d: statusShapes[state], transform: 'translate(12)' }),
  svg('text', { class: 'name', x: state ? 22 : 9, y: 4 }, branch.text),
  branch.children.length > 0 && !open && svg('path', { class: 'more', d: `M${width - 15} 0h8m-4-4v8` }),
  open && branch.parent && svg('g', { class: 'fold', transform: indented ? `translate(10 ${nodeHeight / 2 + 3})` : `translate(${width + 7})` }, svg('circle', { r: 6 }), svg('path', { d: 'M-3 0h6' })),
  faulty && svg('g', { class: 'hole', transform: 'translate(-10)' }, svg('circle', { r: 8 }), svg('path', { d: statusShapes.down })),
  tags.length > 0 && svg('text', { class: 'tags', x: width + 2, y: 4 }, tags.map(([text, kind]) => svg('tspan', { class: kind, dx: 8 }, text))),
  callout && svg('text', { class: `callout ${callout[1]}`, x: branch.parent ? width : 0, y: 26, 'text-anchor': branch.parent ? 'end' : 'start' }, callout[0]));
}

/**
 * @param {Branch} branch
 * @param {Box} from
 * @param {Box} to
 * @param {{gap: number, indented: boolean, onPath: boolean}} how gap is the room between columns
 */
export function drawLink(branch, from, to, { gap, indented, onPath }) {
  const [start, rise] = [from.x + from.width, to.y - from.y];
  const trunk = indented ? to.x - indent + 10 : Math.max(to.x - gap + 22, start);
  const r = Math.min(Math.abs(rise) / 2, 7);
  const dy = Math.sign(rise) * r;
  const { sum, diff, step, label, was, suspect, labelFinding } = branch;
  const relabeled = diff === 'changed' && was?.label !== label;
  const dark = sum.lost > 0 && sum.lost + sum.down === sum.leaves && !step?.label; // no packet gets this far
  const kind = classes(
    'link', (diff === 'new' || relabeled) && 'new', diff === 'gone' && 'gone', dark && 'dark', step?.label !== undefined && 'carries',
    (branch.loose || !(branch.current || step) || step?.doubtful || branch.parent?.kind === 'note') && 'loose', suspect.link && 'suspect', onPath && 'on-path');
  const labelX = to.x - (branch.faulty ? 22 : 8);
  const d = `${indented ? `M${trunk} ${from.y}` : `M${start} ${from.y}H${trunk - r}q${r} 0 ${r} ${dy}`}V${to.y - dy}q0 ${dy} ${r} ${dy}H${to.x}`;
  if (indented) return svg('g', kind, svg('path', { d }));
  return svg('g', kind, svg('path', { d }),
    label !== undefined && svg('text', { class: labelFinding && `marked-${labelFinding.severity}`, x: labelX, y: to.y - 5 }, label),
    relabeled && was?.label !== undefined && svg('text', { class: 'old', x: labelX, y: to.y + (label === undefined ? -5 : 13) }, was.label));
}
