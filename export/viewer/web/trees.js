import { checkBox, classes, h, patch, searchBox, splitter, widen } from './dom.js';
import { clock, count, glyph, labelText, lspName, number } from './format.js';
import { labelClasses, labelSign, labelState, labelTitle, labelsAt } from './labels.js';
import { Leaves } from './leaves.js';
import { List } from './list.js';
import { TreePane } from './tree-pane.js';
import { findingOfLabel, healthWith } from './trouble.js';
import { lastWhere, watcher } from './util.js';

/** @import { App } from './app.js' */

/**
 * The LSPs, and of one the tree, its leaves, its changes and its label tables.
 * @implements {View}
 */
export class Trees {
  #app;
  #tree;
  #lsps;
  #leaves;
  #changes;
  #labels;
  #search = searchBox('Find an LSP', () => this.#lsps.reload());
  #unhealthy = checkBox(() => this.#lsps.reload());
  #changesTitle = h('h3');
  #labelsTitle = h('h3');
  #labelsPane;
  /** @type {Label[]} */
  #table = [];
  #tableAt = -1;
  #momentChanged = watcher();
  #historyChanged = watcher();
  #changeChanged = watcher();
  #tableChanged = watcher();

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#tree = new TreePane(app, () => this.#showTables());
    this.#leaves = new Leaves(app, () => this.#tree.graph.selection?.address, (address) => this.#tree.showLeaf(address));
    this.#lsps = this.#listLSPs();
    this.#lsps.searchFrom(this.#search);
    this.#changes = this.#listChanges();
    this.#labels = this.#listLabels();
    this.#labelsPane = h('div', 'pane tables', this.#labelsTitle, this.#labels.element);
    this.keys = {
      ...this.#tree.keys, ArrowLeft: () => app.stepChange(-1), ArrowRight: () => app.stepChange(1),
      l: () => this.#search.select(), h: () => this.#unhealthy.click(),
    };
    this.element = h('div', 'view',
      h('div', 'pane sidebar', h('div', 'bar', this.#search), this.#lsps.element, h('label', 'bar option', this.#unhealthy, 'Unhealthy only')),
      splitter('width'), this.#tree.element, splitter('width'),
      h('div', 'pane aside', this.#leaves.element, splitter('height'),
        h('div', 'pane changes', this.#changesTitle, this.#changes.element), splitter('height'), this.#labelsPane));
  }

  focus() {
    this.#tree.graph.element.focus();
  }

  search() {
    this.#tree.searchBox.select();
  }

  update() {
    const { lspHistory, at, version } = this.#app;
    this.#tree.update();
    if (this.#momentChanged(at, version)) this.#lsps.reload();
    else this.#lsps.redraw();
    const position = this.#changePosition();
    if (this.#historyChanged(lspHistory?.lsp.id, version)) this.#changes.reload();
    if (this.#changeChanged(lspHistory?.lsp.id, position)) this.#changes.reveal(position, lspHistory?.total ?? 0);
    else this.#changes.redraw();
    patch(this.#changesTitle, 'Changes', lspHistory && h('span', 'count', `${number(position + 1)} of ${number(lspHistory.total)}`));
    this.#showTables();
  }

  /** Returns the place of the latest change among all of the LSP. */
  #changePosition() {
    const { lspHistory, at } = this.#app;
    return lspHistory ? lspHistory.skipped + lastWhere(lspHistory.changes, (c) => c.at <= at) : -1;
  }

  #listLSPs() {
    const app = this.#app;
    /** @type {List<ListedLSP>} */
    const list = new List({
      label: 'LSPs', rowHeight: 58, empty: () => this.#noLSPs(),
      load: (stretch) => app.source.lsps({ ...stretch, at: app.at, search: this.#search.value.trim(), unhealthy: Number(this.#unhealthy.checked) }),
      prepare: (lsps) => widen(this.element, '--entry', lsps.map((lsp) => app.name(lsp.pcc))),
      pick: ({ id }) => app.set({ lsp: id }),
      open: ({ id }) => app.jump({ lsp: id }),
      draw: (lsp, position) => {
        const { now, fault } = lsp;
        if (lsp.id === app.lsp && list.cursor < 0) list.cursor = position;
        return h('div', classes('entry', lsp.id === app.lsp && 'selected', !now?.exists && 'absent'),
          glyph(healthWith(now?.health ?? 'absent', fault?.severity)), h('b', { title: lsp.name }, lspName(lsp)),
          h('span', 'dim address', app.name(lsp.pcc)),
          h('span', 'dim', describeLSP(lsp), fault && h('span', { class: `word ${fault.severity}`, title: fault.code }, ` · ${fault.code}`)));
      },
    });
    return list;
  }

  #noLSPs() {
    const [search, kind] = [this.#search.value.trim(), this.#unhealthy.checked ? 'unhealthy LSP' : 'LSP'];
    if (search) return `No ${kind} matches “${search}”.`;
    return this.#unhealthy.checked ? 'No LSP is unhealthy at this moment.' : 'No LSP has been reported.';
  }

  #listChanges() {
    const app = this.#app;
    /** @type {List<Change>} */
    const list = new List({
      label: 'Changes of the LSP', rowHeight: 22, empty: () => '',
      load: async (stretch) => (app.lspHistory ? app.source.changes(app.lspHistory.lsp.id, stretch) : { total: 0, start: 0, rows: [] }),
      pick: ({ at }) => app.seek({ at }),
      draw: (change, position) => h('div', {
        class: classes('step', change.minor && 'minor', position === this.#changePosition() && 'selected', change.at > app.at && 'future'),
        title: change.frame > 0 ? `Frame ${change.frame}: ${change.text}` : change.text,
      }, change.minor ? h('span') : glyph(change.health), h('span', 'dim', clock(app.info, change.offset)), h('span', '', change.text)),
    });
    return list;
  }

  #listLabels() {
    const app = this.#app;
    return new List({
      label: 'Label tables', rowHeight: 22, empty: () => 'None at this moment.',
      load: List.over(() => this.#table),
      prepare: (labels) => {
        widen(this.#labelsPane, '--router', labels.flatMap((label) => [app.name(label.node), app.name(label.next_hop)]));
        widen(this.#labelsPane, '--label', labels.map(labelText));
      },
      open: ({ from }) => app.jump({}, { at: from }), // to the message that made it so
      draw: (label, position) => {
        const first = this.#table[position - 1]?.node !== label.node;
        const finding = findingOfLabel(app, label);
        return h('div', { class: classes('instruction', labelClasses(label, this.#tableAt, finding), first && 'first'), title: labelTitle(label, finding) },
          labelSign(label, this.#tableAt, finding), h('span', classes(!first && 'repeated'), app.name(label.node)), h('span', 'dim', label.direction),
          h('b', '', labelText(label)), h('span', '', label.next_hop && `→ ${app.name(label.next_hop)}`),
          h('span', `word ${label.state}`, labelState(label, this.#tableAt).replace(/^installed,? ?/, '')));
      },
    });
  }

  /** Shows the leaves and labels as the latest change left them: the labels of the selected router, or of all. */
  #showTables() {
    const app = this.#app;
    const { lspHistory } = app;
    const router = app.name(this.#tree.graph.selection?.address);
    const change = lspHistory?.changes[this.#changePosition() - lspHistory.skipped];
    this.#leaves.update(change);
    this.#tableAt = change?.at ?? -1;
    if (!this.#tableChanged(lspHistory, this.#tableAt, router)) {
      this.#labels.redraw();
      return;
    }
    this.#labelsPane.hidden = !lspHistory?.labels.length;
    this.#table = labelsAt(lspHistory?.labels ?? [], this.#tableAt).filter((label) => !router || app.name(label.node) === router);
    patch(this.#labelsTitle, router ? `Labels on ${router}` : 'Label tables',
      h('span', 'count', count(this.#table.filter((label) => label.to !== this.#tableAt).length, 'label')));
    this.#labels.reload();
    const changed = this.#table.findLastIndex(({ from, to }) => from === this.#tableAt || to === this.#tableAt);
    const marked = this.#table.findIndex((label) => findingOfLabel(app, label));
    const shown = marked < 0 || (changed >= 0 && this.#tableAt === app.at) ? changed : marked;
    if (shown >= 0) this.#labels.scrollTo(shown, this.#table.length);
  }
}

/** @param {ListedLSP} lsp */
function describeLSP({ now, p2mp }) {
  if (!now?.exists) return now ? 'removed' : 'not yet';
  if (now.stale) return 'stale';
  if (now.lost > 0) return `${number(now.lost)} cut off`;
  const words = p2mp ? `${number(now.up)}/${number(now.leaves)} up` : now.status;
  return [words, now.partial && 'partial', now.uncertain && 'uncertain'].filter(Boolean).join(', ');
}
