// The middle of the Trees view: one LSP at the moment, and what there is to say about it.

import { button, h, iconButton, onKey, patch, searchBox } from './dom.js';
import { findingLine } from './findings.js';
import { count, duration, glyph, leafCount, lspName, number } from './format.js';
import { Graph } from './graph.js';
import { outageLine } from './outages.js';
import { buildBranches } from './branches.js';
import { concerns, healthWith, marksOf, worst } from './trouble.js';
import { holds, lastWhere, watcher } from './util.js';

/** @import { App } from './app.js' */
/** @import { Branch } from './branches.js' */

/** For how many seconds after a change the picture keeps what that took away. */
const recentSeconds = 5;

/** @type {(kind: Severity, ...words: (string | Node)[]) => Element} */
const notice = (kind, ...words) => h('p', `notice ${kind}`, glyph(kind), h('span', '', words));

export class TreePane {
  #app;
  #title = h('div', 'title');
  #facts = h('div', 'facts');
  #change = h('div', { class: 'change', 'aria-live': 'polite' });
  #notices = h('div', 'notices');
  #selection = h('div', 'selection');
  #hits = h('span', 'count');
  #lspChanged = watcher();
  #pictureChanged = watcher();

  /**
   * @param {App} app
   * @param {() => void} onSelect
   */
  constructor(app, onSelect) {
    this.#app = app;
    const graph = this.graph = new Graph(() => {
      this.#showSelection();
      onSelect();
    });
    this.searchBox = searchBox('Find a router or label', () => this.#search(0));
    this.searchBox.onkeydown = (event) => onKey(event, { Enter: () => this.#search(event.shiftKey ? -1 : 1) });
    const tools = h('div', 'tools',
      iconButton('M3 8h10', 'Zoom out (-)', this.keys['-']), iconButton('M3 8h10M8 3v10', 'Zoom in (+)', this.keys['+']),
      iconButton('M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4', 'Fit (f)', this.keys.f),
      iconButton('M4 6l4-4 4 4M4 10l4 4 4-4', 'Unfold all (u)', this.keys.u),
      iconButton('M4 2l4 4 4-4M4 14l4-4 4 4', 'Fold to what matters (o)', this.keys.o));
    this.element = h('div', 'pane tree',
      h('div', 'bar', this.#title, this.#hits, this.searchBox), this.#facts, this.#change,
      h('div', 'canvas', graph.element, tools), this.#selection, this.#notices);
  }

  keys = {
    '+': () => this.graph.zoom(1.25), '=': () => this.graph.zoom(1.25), '-': () => this.graph.zoom(0.8),
    f: () => this.graph.fit(), u: () => this.graph.unfold(true), o: () => this.graph.unfold(false),
  };

  update() {
    const app = this.#app;
    const { lspHistory, at, row } = app;
    const now = lspHistory?.changes[lastWhere(lspHistory.changes, (c) => c.at <= at)];
    // Between changes, the one to point out is the latest that the picture shows.
    const change = now?.at === at || now?.untraced ? now : lspHistory?.changes.findLast((c) => c.at <= at && !c.minor) ?? now;
    const recent = change !== undefined && row !== undefined && row.offset - change.offset <= recentSeconds;
    const marks = marksOf(app);
    if (this.#lspChanged(lspHistory?.lsp.id)) this.graph.reset();
    if (this.#pictureChanged(lspHistory?.lsp.id, change?.at, now?.untraced, now?.settling, recent, marks.key)) {
      const root = lspHistory && change && buildBranches(lspHistory, lspHistory.changes.indexOf(change), (address) => app.name(address), recent, marks);
      this.graph.show(root, now?.settling ?? false);
      this.#findAll();
      this.#showSelection();
    }
    if (app.leaf && lspHistory?.lsp.id === app.lsp) {
      this.showLeaf(app.leaf);
      app.leaf = '';
    }
    this.element.classList.toggle('past', !recent);
    this.element.classList.toggle('stale', change?.stale === true);
    this.#showHead(lspHistory, change, now);
    this.#showNotices(lspHistory, now);
  }

  /**
   * Shows the path to a leaf, and folds the rest.
   * @param {string} address
   */
  showLeaf(address) {
    const [leaf] = this.graph.root?.filter((branch) => branch.address === address && branch.status !== '' && branch.diff !== 'gone') ?? [];
    if (leaf) this.graph.isolate(leaf);
  }

  /**
   * @param {LSPHistory | undefined} lspHistory
   * @param {Change | undefined} change the one that is pointed out
   * @param {Change | undefined} now the latest
   */
  #showHead(lspHistory, change, now) {
    const app = this.#app;
    const fault = worst(app.trouble.findings.filter((f) => concerns(f, app.lsp)));
    patch(this.#title, lspHistory && [glyph(healthWith(now?.health ?? 'absent', fault?.severity)), h('h2', { title: lspHistory.lsp.name }, lspName(lspHistory.lsp))]);
    patch(this.#facts, lspHistory && now?.exists && factsOf(app, lspHistory.lsp, now));
    if (!lspHistory) {
      patch(this.#change, 'No LSP has been reported.');
    } else if (!change) {
      patch(this.#change, 'Not reported yet at this moment.', button('Go to its first report', '', () => app.jump({}, { at: lspHistory.changes[0].at }), 'chip'));
    } else {
      const ago = `${duration(Math.max((app.row?.offset ?? 0) - change.offset, 0))} earlier${change.frame > 0 ? `, frame ${change.frame}` : ''}`;
      patch(this.#change, h('b', '', change.at === app.at ? 'This message' : ago), h('span', { title: change.text }, change.text));
    }
  }

  /**
   * @param {LSPHistory | undefined} lspHistory
   * @param {Change | undefined} change the latest
   */
  #showNotices(lspHistory, change) {
    const app = this.#app;
    const { at, trouble } = app;
    const most = 2;
    const findings = trouble.findings.filter((f) => concerns(f, app.lsp) || (!f.lsps && f.at === at));
    const drops = lspHistory?.steps.filter((s) => holds(s, at) && s.drops && s.cuts_off && !s.doubtful && !change?.untraced) ?? [];
    // The message at fault is often a request, which does its harm only once it is carried out.
    const coming = change?.lost === 0 && findings.find((f) => f.code === 'label-black-hole' && f.seen > at);
    // A black hole that has a finding is told once.
    const untold = findings.some((f) => f.code === 'label-black-hole') ? [] : drops;
    const outages = trouble.outages.filter((o) => concerns(o, app.lsp) && !(o.cause === 'label-black-hole' && findings.some((f) => f.code === o.cause)));
    patch(this.#notices,
      outages.slice(0, most).map((outage) => outageLine(app, outage)),
      findings.slice(0, most).map((finding) => findingLine(app, finding)),
      findings.length > most && notice('note', `And ${count(findings.length - most, 'more finding')}.`),
      coming && notice('note', 'That has no effect yet. ', button('Go to where it has', '', () => app.jump({}, { at: coming.seen }), 'chip')),
      untold.slice(0, most).map((step) => notice(change?.settling ? 'warning' : 'error',
        h('b', '', change?.settling ? 'While labels change: ' : 'Black hole: '), `${step.why}.`,
        ` That cuts off ${leafCount(step.cuts_off ?? 0)} that the root reports up.`)),
      untold.length > most && notice('error', `And ${number(untold.length - most)} more.`),
      change?.exists && caveatsOf(change).map((text) => notice('note', text)));
  }

  #showSelection() {
    const app = this.#app;
    const branch = this.graph.selection;
    if (!branch || branch.kind === 'group' || branch.kind === 'note') {
      patch(this.#selection);
      return;
    }
    const { address, text, status, sum, children, step, because } = branch;
    const filter = branch.kind === 'root' ? `addr == ${address}` : `${status ? 'leaf' : 'hop'} == ${address} || addr == ${address}`;
    const about = [
      text !== address && address, status && `leaf, ${status}`, children.length > 0 && `leads to ${leafCount(sum.leaves)}`, step?.why,
      because && `uncertain: ${because}`,
    ];
    patch(this.#selection,
      h('p', 'links', h('b', '', text), h('span', 'dim', about.filter(Boolean).join(' · ')),
        address && button('Its messages', filter, () => app.jump({ view: 'messages', filter }), 'chip')),
      branch.parent && h('p', 'path', branch.path.flatMap((hop, i) =>
        [i > 0 && ' → ', h('span', '', hop.text, hop.label !== undefined && h('span', 'dim', ` (${hop.label})`))])));
  }

  #findAll() {
    const text = this.searchBox.value.trim().toLowerCase();
    const wordsOf = (/** @type {Branch} */ b) => (b.kind === 'group' ? [] : [b.text.toLowerCase(), b.address, String(b.label ?? '')]);
    const matches = (text && this.graph.root?.filter((branch) => wordsOf(branch).some((word) => word.includes(text)))) || [];
    const found = [...new Set([...matches.filter((branch) => wordsOf(branch).includes(text)), ...matches])];
    this.graph.found = new Set(found);
    this.#hits.textContent = text && (found.length > 0 ? `${number(found.length)} found` : 'no match');
    return found;
  }

  /** @param {number} by how far to move among the matches; 0 goes to the first */
  #search(by) {
    const found = this.#findAll();
    if (found.length === 0) {
      this.graph.isolate(undefined);
      return;
    }
    const index = by && (found.findIndex((branch) => branch.key === this.graph.selected) + by + found.length) % found.length;
    this.#hits.textContent = `${number(index + 1)} of ${number(found.length)}`;
    this.graph.isolate(found[index]);
    if (by !== 0 && found.length === 1) this.graph.element.focus();
  }
}

/**
 * @param {App} app
 * @param {LSP} lsp
 * @param {Change} now
 */
function factsOf(app, lsp, now) {
  const fact = (/** @type {string | false | undefined} */ text, kind = '') => text && h('span', kind, text);
  return [
    fact(now.status), fact(now.error && `error: ${now.error}`, 'word error'),
    fact(lsp.p2mp && `${number(now.up)} of ${now.partial ? 'at least ' : ''}${leafCount(now.leaves)} up`), fact(now.setup), fact(`PLSP-ID ${now.plsp_id}`),
    fact(now.lsp_id > 0 && `LSP-ID ${now.lsp_id}`), fact(now.instances && `also ${now.instances}`, 'word warning'),
    fact(`${now.delegated ? 'delegated' : 'reported'} to ${app.name(now.pce)}`), ...(now.notes ?? []).map((note) => fact(note)),
  ];
}

/**
 * Says how far the picture can be trusted.
 * @param {Change} change
 */
function caveatsOf({ untraced, stale, uncertain, because, partial }) {
  return [
    untraced && 'This tree is too large to follow its labels after every message, and they were not followed after this one. The label tables are exact.',
    stale && 'Stale: its session has ended, or a new one has not reported it yet. This is how it last stood.',
    uncertain && `Uncertain: ${because}.`,
    partial && 'Partial: the capture has no report of the whole tree, so it may have more leaves.',
  ].filter((text) => typeof text === 'string');
}
