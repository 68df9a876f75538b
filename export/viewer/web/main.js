import { App } from './app.js';
import { button, fill, h, iconButton, onKey, patch } from './dom.js';
import { Findings } from './findings.js';
import { count, glyph, number } from './format.js';
import { helpDialog } from './help.js';
import { Labels } from './labels.js';
import { Messages } from './messages.js';
import { Outages } from './outages.js';
import { Saved } from './saved.js';
import { NoAnswer, served } from './served.js';
import { Sessions } from './sessions.js';
import { TimeBar } from './timebar.js';
import { Trees } from './trees.js';
import { severities } from './trouble.js';
import { Refusal, watcher } from './util.js';

/** The frame around the views. */
class Shell {
  #app;
  /** @type {Map<string, View>} */
  #views;
  #tabs;
  #timeBar;
  #main = h('main');
  #status = h('span', 'status');
  /** The counts beside the tabs. @type {Record<string, HTMLElement>} */
  #counts = { findings: h('span', 'tally'), outages: h('span', 'tally') };
  #remarks = h('div', { class: 'remarks', role: 'status' });
  #help = helpDialog();
  #viewChanged = watcher();
  #reconnected = watcher();

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#views = new Map(Object.entries({
      messages: new Messages(app), trees: new Trees(app), labels: new Labels(app), sessions: new Sessions(app), findings: new Findings(app),
      outages: new Outages(app),
    }));
    this.#timeBar = new TimeBar(app);
    this.#tabs = [...this.#views.keys()].map((view, i) => h('button', { id: `tab-${view}`, title: `Key ${i + 1}`, onclick: () => app.jump({ view }) },
      view[0].toUpperCase() + view.slice(1), this.#counts[view]));
    fill(this.#main, [...this.#views.values()].map(({ element }) => Object.assign(element, { hidden: true })));
    fill(document.body,
      h('header', '', h('h1', '', 'pcepscope'), h('nav', '', this.#tabs), h('span', 'capture', app.info.title), this.#status,
        iconButton('M8 2a6 6 0 0 0 0 12A6 6 0 0 0 8 2v12M10 3v10M12 4v8', 'Light or dark (t)', toggleTheme),
        button('?', 'Keys and symbols (?)', () => this.#help.showModal(), 'icon')),
      problem, this.#remarks, this.#main, this.#timeBar.element, this.#help);
    document.title = `${app.info.title} · pcepscope`;
    addEventListener('keydown', (event) => this.#key(event));
    // A list takes End for its own last row. On a tap that must not keep the page from following.
    addEventListener('keydown', (event) => !app.info.finished && !isTyping(event) && onKey(event, { End: () => app.seek({ end: true }) }), true);
  }

  get #view() {
    return /** @type {View} */ (this.#views.get(this.#app.view));
  }

  /** @param {boolean} jumped a link was followed, which may have taken away what had the focus */
  update(jumped) {
    const app = this.#app;
    if (!this.#views.has(app.view)) app.view = 'messages';
    if (this.#viewChanged(app.view)) {
      [...this.#views].forEach(([name, { element }], i) => {
        element.hidden = name !== app.view;
        this.#tabs[i].ariaCurrent = name === app.view ? 'page' : null;
      });
      this.#view.focus();
    }
    this.#view.update();
    this.#timeBar.update();
    if (jumped && !document.activeElement?.matches('input, .list, .graph')) this.#view.focus();
    if (this.#reconnected(app.reconnections)) fill(problem);
    patch(this.#status, describeInput(app));
    patch(this.#remarks, [
      !app.connected && 'pcepscope does not answer, so this page shows nothing new. It keeps trying.',
      app.info.excerpt && `This file is an excerpt: ${app.info.excerpt.text}.`, app.remark,
    ].map((text) => text && h('p', '', text)));
    patch(this.#counts.findings, severities.flatMap((severity) => {
      const n = app.info.findings[severity];
      return n ? [glyph(severity), number(n)] : [];
    }));
    patch(this.#counts.outages, app.info.outages > 0 && [glyph('broken'), number(app.info.outages)]);
  }

  /**
   * Hands a key that nothing has taken to the view's main list, as when a button has the focus.
   * @param {KeyboardEvent} event
   */
  #passToView({ key, target }) {
    this.#view.focus();
    if (document.activeElement !== target) document.activeElement?.dispatchEvent(new KeyboardEvent('keydown', { key }));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const app = this.#app;
    const { target } = event;
    if (this.#help.open || (event.key === ' ' && target instanceof HTMLButtonElement)) return;
    if (isTyping(event) || (target instanceof HTMLInputElement && event.key === ' ')) {
      onKey(event, { Escape: () => this.#view.focus() });
      return;
    }
    onKey(event, {
      ...Object.fromEntries([...this.#views.keys()].map((view, i) => [i + 1, () => app.jump({ view })])),
      ...Object.fromEntries(['ArrowUp', 'ArrowDown', 'PageUp', 'PageDown'].map((key) => [key, () => this.#passToView(event)])),
      ArrowLeft: () => app.step(-1), ArrowRight: () => app.step(1), ',': () => app.step(-1), '.': () => app.step(1),
      '[': () => app.stepChange(-1), ']': () => app.stepChange(1), ' ': () => app.togglePlay(),
      '{': () => app.stepChange(-1, true), '}': () => app.stepChange(1, true),
      Home: () => app.seek({ at: 0 }), End: () => app.seek({ end: true }), g: () => this.#timeBar.frame.select(),
      '/': () => this.#view.search?.(), '?': () => this.#help.showModal(), t: toggleTheme,
      ...this.#view.keys,
    });
  }
}

/** @param {Event} event */
const isTyping = ({ target }) => target instanceof HTMLInputElement && target.type !== 'checkbox';

/** @param {App} app */
function describeInput({ info, source, following, connected }) {
  const { from, to } = info.axis;
  if (source.saved) return info.excerpt ? 'saved excerpt' : 'saved file';
  if (!connected) return [glyph('broken'), ' not connected'];
  const dropped = from > 0 ? ` · the first ${count(from, 'row')} dropped` : '';
  if (info.live) return info.finished ? `ended${dropped}` : [glyph(following ? 'up' : 'absent'), ` live${following ? '' : ', looking back'}${dropped}`];
  return info.finished ? '' : `reading… ${count(to, 'row')}`;
}

function toggleTheme() {
  const { style } = document.documentElement;
  const dark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = dark ? 'light' : 'dark';
  storage()?.setItem('pcepscope-theme', style.colorScheme);
}

/** A saved file may be opened where it gets none. */
function storage() {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

const problem = h('div', { class: 'problem', role: 'alert' });

addEventListener('unhandledrejection', (event) => {
  const { reason } = event;
  if (reason instanceof Refusal || reason instanceof NoAnswer) event.preventDefault(); // neither is a fault of the page
  if (reason instanceof Refusal) return; // a row that a tap has just dropped
  problem.textContent = reason instanceof NoAnswer ? 'pcepscope did not answer. If it has ended, start it again and reload this page.' : String(reason);
});

async function start() {
  const data = document.getElementById('saved')?.textContent;
  const source = data ? new Saved(JSON.parse(data)) : served;
  document.documentElement.style.colorScheme = storage()?.getItem('pcepscope-theme') ?? '';
  document.body.append(problem);
  const app = new App(source, await source.info());
  const shell = new Shell(app);
  app.onUpdate = (jumped) => shell.update(jumped);
  app.start();
}

start();
