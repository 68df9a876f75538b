import { checkBox, classes, h, patch, splitter, widen } from './dom.js';
import { clock, count, duration, glyph } from './format.js';
import { Ladder } from './ladder.js';
import { frameLink } from './links.js';
import { List } from './list.js';
import { oneAtATime, watcher } from './util.js';

/** @import { App } from './app.js' */

const mostAttempts = 20;

/**
 * The sessions, a ladder of their messages, and the two Opens of one.
 * @implements {View}
 */
export class Sessions {
  #app;
  #ladder;
  #list;
  /** @type {Session[]} */
  #sessions = [];
  /** @type {Attempt[]} */
  #attempts = [];
  #opens = h('div', 'pane reading opens');
  #grown = watcher();
  #scopeChanged = watcher();

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#ladder = new Ladder(app);
    this.#list = new List({
      label: 'Sessions', rowHeight: 42, prepare: (rows) => widen(this.element, '--entry', rows.map(({ session }) => app.name(session?.pcc))), empty: () => '',
      load: List.over(() => [null, ...this.#sessions].map((session) => ({ session }))),
      pick: ({ session }) => app.set({ session: session?.session ?? 0 }),
      draw: ({ session }) => this.#draw(session),
    });
    const keepalives = checkBox(() => {
      this.#ladder.keepalives = keepalives.checked;
      this.update();
    });
    /** @type {HTMLElement} */
    this.element = h('div', 'view',
      h('div', 'pane sidebar', this.#list.element, h('label', 'bar option', keepalives, 'Show Keepalives')), splitter('width'),
      this.#ladder.element, splitter('width'), this.#opens);
  }

  focus() {
    this.#ladder.list.element.focus();
  }

  update() {
    const app = this.#app;
    if (this.#grown(app.version)) this.#load();
    if (this.#scopeChanged(this.#sessions, app.session)) {
      const shown = this.#sessions.filter((s) => !app.session || s.session === app.session);
      this.#ladder.pces = new Set(shown.map((s) => app.name(s.pce)));
      this.#ladder.routers = [...new Set([...this.#ladder.pces, ...shown.map((s) => app.name(s.pcc))])];
      this.#list.cursor = this.#sessions.findIndex((s) => s.session === app.session) + 1;
    }
    this.#ladder.update();
    this.#list.redraw();
    const session = this.#sessions.find((s) => s.session === (app.session || app.row?.session));
    patch(this.#opens, this.#describeAttempts(), session ? this.#describe(session) : h('p', 'dim', 'Select a session or a message to see the two Opens.'));
  }

  #load = oneAtATime(async () => {
    /** @type {Session[]} */
    let sessions = [];
    for (let total = 1; sessions.length < total;) {
      const page = await this.#app.source.sessions({ start: sessions.length, limit: 5000 });
      [sessions, total] = [sessions.concat(page.rows), page.total];
    }
    this.#attempts = this.#app.info.attempts > 0 ? (await this.#app.source.attempts({ limit: mostAttempts })).rows : [];
    this.#sessions = sessions;
    this.#list.reload();
    this.update();
  });

  /** @param {Session | null} s */
  #draw(s) {
    const app = this.#app;
    const selected = (s?.session ?? 0) === app.session && 'selected';
    if (!s) return h('div', classes('entry', selected), h('span'), h('b', '', 'All routers'), h('span', 'dim', count(this.#sessions.length, 'session')));
    const [health, words] = stateAt(s, app.row?.frame ?? 0);
    return h('div', classes('entry', selected, health === 'absent' && 'absent'),
      glyph(health), h('b', 'address', app.name(s.pcc)), h('span', { class: 'dim', title: `with ${app.name(s.pce)}` }, `session ${s.session} · ${words}`));
  }

  #describeAttempts() {
    const app = this.#app;
    const more = app.info.attempts - this.#attempts.length;
    return this.#attempts.length > 0 && [
      h('h2', '', 'Connections that failed'),
      ...this.#attempts.map((a) => h('p', 'attempt', glyph(a.connected ? 'warning' : 'error'), h('b', '', `${app.name(a.client)} → ${app.name(a.server)}`),
        ` port ${a.port}: ${a.text}, from ${clock(app.info, a.offset)} for ${duration(a.duration)}. ${a.connected ? 'A session followed.' : 'No session followed.'}`)),
      more > 0 && h('p', 'dim', `And ${count(more, 'more pair')} of peers.`),
    ];
  }

  /** @param {Session} s */
  #describe(s) {
    const app = this.#app;
    const roles = s.roles_known ? ['PCC', 'PCE'] : ['First', 'Second'];
    const cell = (/** @type {string} */ text) => h('td', classes(text === 'no' && 'dim', /\S{12}/.test(text) && 'long'), { yes: '✓', no: '–' }[text] ?? text);
    return [
      h('h2', '', `Session ${s.session}`),
      s.failure && h('p', 'notice error failure', glyph('error'), h('span', '', s.failure)),
      s.uncertain && h('p', 'dim', `Uncertain: ${s.because}. The peers may know more than the capture shows.`),
      h('dl', 'peers', [s.pcc, s.pce].flatMap((address, i) => [h('dt', 'dim', roles[i]), h('dd', '', h('code', '', app.name(address)))])),
      h('dl', 'times', s.events.flatMap(({ name, frame, offset, text, no_row: noRow }) => [
        h('dt', 'dim', name), h('dd', 'links', h('code', '', clock(app.info, offset)), !noRow && frameLink(app, frame), text),
      ])),
      s.terms.length > 0 && h('table', '',
        h('tr', '', h('th'), roles.map((role, i) => h('th', '', role, !s.opens[i] && h('div', 'dim', 'no Open'))), h('th', '', 'Agreed')),
        s.terms.map((t) => h('tr', classes(t.agreed !== '' && t.pcc !== t.pce && 'differs'),
          h('th', '', t.name, t.agreed !== '' && t.pcc !== t.pce && h('span', { title: 'The two differ' }, '\u00a0≠')), cell(t.pcc), cell(t.pce), cell(t.agreed)))),
    ];
  }
}

/**
 * @param {Session} s
 * @param {number} frame
 * @returns {[Health, string]}
 */
function stateAt(s, frame) {
  if (frame < s.start) return ['absent', 'not yet'];
  if (s.end !== 0 && frame >= s.end) return ['broken', s.failure ? 'never came up' : 'ended'];
  if (s.unwatched !== undefined && frame >= s.unwatched) return ['unknown', 'no longer seen'];
  if (s.up !== 0 && frame >= s.up) return ['up', 'up'];
  return s.up === 0 && s.opens.includes(0) && s.uncertain ? ['unknown', 'start not captured'] : ['degraded', 'opening'];
}
