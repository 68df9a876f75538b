// What all views share: the moment, the selections, and the address bar that holds them.

import { Refusal, clamp, holds, lastWhere, oneAtATime } from './util.js';

/** @typedef {{at: number} | {frame: number, nth?: number} | {offset: number} | {end: true} | {steps: number}} Target */
/** @typedef {Partial<Pick<App, 'view' | 'filter' | 'lsp' | 'session' | 'finding' | 'outage' | 'leaf' | 'playing'>>} Changes */

const pollInterval = 500;
const playInterval = 700;
/** How many findings and outages can mark routers and labels at one moment. */
const mostTroubles = 1000;

export class App {
  view = 'messages';
  filter = '';
  lsp = 0;
  session = 0;
  finding = 0;
  outage = 0;
  /** A leaf whose path the Trees view is to show next. */
  leaf = '';
  /** The moment: all that is shown is as it stood after this row. @type {Row | undefined} */
  row;
  /** The selected LSP around the moment. @type {LSPHistory | undefined} */
  lspHistory;
  /** What is wrong at the moment. @type {Trouble} */
  trouble = { findings: [], outages: [] };
  /** Why the moment is not the one that was asked for. */
  remark = '';
  /** Whether the moment moves on as messages arrive. */
  following = false;
  playing = false;
  /** Whether the server answered when it was last asked for news. */
  connected = true;
  /** How often it has come back. Requests may have failed in between. */
  reconnections = 0;
  /** @type {(jumped: boolean) => void} */
  onUpdate = () => {};

  /** @type {Target | undefined} */
  #target;
  /** A bookmarked frame that reading has not come to yet. @type {Target | undefined} */
  #awaited;
  /** Whether the page was opened at no particular place, and the user has not moved since. */
  #untouched = false;
  #jumped = false;
  #historyVersion = '';
  #addressTimer = 0;
  #playTimer = 0;

  /**
   * @param {Source} source
   * @param {Info} info
   */
  constructor(source, info) {
    this.source = source;
    this.info = info;
  }

  get at() {
    return this.row?.at ?? 0;
  }

  /** Changes whenever what was fetched may be out of date. */
  get version() {
    return `${this.info.axis.to} ${this.info.revision} ${this.reconnections}`;
  }

  /** @param {string | undefined} address */
  name(address) {
    return this.info.hosts?.[address ?? ''] ?? address ?? '';
  }

  /**
   * Says why the page can't go to a frame, or returns "".
   * @param {number} frame
   */
  lacks(frame) {
    const { excerpt, axis, first_frame: first } = this.info;
    if (frame <= 0) return 'before the capture';
    if (excerpt) return excerpt.frames.includes(frame) ? '' : 'not in this excerpt';
    return axis.from > 0 && frame < first ? 'no longer kept' : '';
  }

  start() {
    addEventListener('popstate', () => this.#readAddress());
    this.#untouched = location.hash.length <= 1;
    this.#readAddress();
    this.#poll();
  }

  /** Shows the same again. */
  refresh() {
    this.#settle();
  }

  /** @param {Changes} changes */
  set(changes) {
    this.#untouched = false;
    Object.assign(this, changes);
    this.#settle();
  }

  /**
   * Follows a link: makes a step in the browser's history, so that Back leads back.
   * @param {Changes} changes
   * @param {Target} [target]
   */
  jump(changes, target) {
    const same = Object.entries(changes).every(([name, value]) => Reflect.get(this, name) === value);
    if (!same || target) {
      this.#writeAddress();
      history.pushState(null, '', location.hash);
    }
    this.#jumped = true;
    Object.assign(this, changes);
    if (target) this.seek(target);
    else this.set({});
  }

  /**
   * Goes to another moment, at the user's wish.
   * @param {Target} target
   */
  seek(target) {
    this.#untouched = this.playing = false;
    this.#awaited = undefined;
    this.remark = '';
    this.following = 'end' in target && !this.info.finished;
    this.#go(target);
  }

  /**
   * Goes to a row that the user picked, and to the LSP that it is about.
   * @param {Row} row
   */
  pick(row) {
    if (row.lsps && !row.lsps.includes(this.lsp)) this.lsp = row.lsps[0];
    this.seek({ at: row.at });
  }

  /** @param {number} steps over all rows */
  step(steps) {
    this.seek({ steps: steps + (this.#target && 'steps' in this.#target ? this.#target.steps : 0) });
  }

  /**
   * @param {1 | -1} direction
   * @param {boolean} minor whether to stop where only the label tables changed
   */
  stepChange(direction, minor = false) {
    const change = this.#nextChange(direction, minor);
    if (change) this.seek({ at: change.at });
  }

  /** @param {1 | -1} direction */
  #nextChange(direction, minor = false) {
    const at = this.#target && 'at' in this.#target ? this.#target.at : this.at;
    const beyond = this.lspHistory?.changes.filter((c) => (c.at - at) * direction > 0) ?? [];
    if (direction < 0) beyond.reverse();
    return beyond.find((c) => minor || !c.minor) ?? beyond.at(-1);
  }

  /** Plays the changes of the LSP, from the first if none is left. */
  togglePlay() {
    clearTimeout(this.#playTimer);
    const advance = () => {
      const change = this.playing ? this.#nextChange(1) : undefined;
      if (change) this.#go({ at: change.at });
      if (change) this.#playTimer = setTimeout(advance, playInterval);
      else this.set({ playing: false });
    };
    this.#untouched = this.following = false;
    this.playing = !this.playing;
    if (this.playing && this.lspHistory && !this.#nextChange(1)) {
      this.#go({ at: this.lspHistory.marks[0]?.at ?? 0 });
      this.#playTimer = setTimeout(advance, playInterval);
    } else {
      advance();
    }
  }

  /** @param {Target} target */
  #go(target) {
    this.#target = target;
    this.#settle();
  }

  /** Fetches the row and what goes with it together, so that the views never see one without the other. */
  #settle = oneAtATime(async () => {
    const [target, jumped] = [this.#target, this.#jumped];
    this.#jumped = false;
    if (target && 'steps' in target) this.#target = undefined; // further steps count from where this leads
    const row = target ? await this.#find(target) : this.row;
    const [lspHistory, trouble] = await Promise.all([this.#historyAt(row?.at ?? 0), this.#troubleAt(row?.at ?? 0)]);
    if (this.#target === target) this.#target = undefined;
    Object.assign(this, { row, lspHistory, trouble });
    // Browsers limit how often a page may change its address.
    if (jumped) this.#writeAddress();
    else this.#addressTimer ||= setTimeout(() => this.#writeAddress(), 350);
    this.onUpdate(jumped);
  });

  /** @param {Target} target */
  async #find(target) {
    const first = async (/** @type {Parameters<Source['messages']>[0]} */ query) => (await this.source.messages({ ...query, limit: 1 })).rows[0];
    const last = this.info.axis.to - 1;
    if (last < 0) return undefined;
    if ('at' in target) return first({ at: clamp(target.at, 0, last) });
    if ('end' in target) return first({ at: last });
    if ('frame' in target) {
      const row = await first({ frame: target.frame });
      const missed = row.frame !== target.frame && !this.following;
      this.remark = missed ? `Frame ${target.frame} ${this.#whyMissed(target.frame)}. This is frame ${row.frame}.` : '';
      return target.nth ? first({ at: row.at - (row.nth ?? 0) + target.nth }) : row;
    }
    const { start, total } = await this.source.messages({ at: this.at, limit: 0 });
    if ('steps' in target) return first({ start: clamp(start + target.steps, 0, total - 1) });
    let low = 0;
    for (let high = total - 1; low < high;) {
      const middle = Math.ceil((low + high) / 2);
      if ((await first({ start: middle }))?.offset <= target.offset) low = middle;
      else high = middle - 1;
    }
    return first({ start: low });
  }

  /** @param {number} frame */
  #whyMissed(frame) {
    return this.lacks(frame) ? `is ${this.lacks(frame)}` : 'completes no PCEP message';
  }

  /** @param {number} at */
  async #historyAt(at) {
    this.lsp ||= this.info.lsp;
    const { lspHistory, lsp, version } = this;
    if (lsp === 0) return undefined;
    if (lspHistory?.lsp.id === lsp && this.#historyVersion === version && covers(lspHistory, at)) return lspHistory;
    this.#historyVersion = version;
    try {
      return await this.source.lspHistory(lsp, at);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // A bookmark may name an LSP that has not been read yet.
      if (this.info.finished || this.info.live) this.lsp = this.info.lsp;
      return this.lsp && this.lsp !== lsp ? this.source.lspHistory(this.lsp, at) : undefined;
    }
  }

  /**
   * @param {number} at
   * @returns {Promise<Trouble>}
   */
  async #troubleAt(at) {
    const { source, info } = this;
    const [findings, outages] = await Promise.all([
      Object.keys(info.findings).length > 0 ? source.findings({ at, limit: mostTroubles }) : undefined,
      info.outages > 0 ? source.outages({ at, limit: mostTroubles }) : undefined,
    ]);
    return { findings: findings?.rows ?? [], outages: outages?.rows ?? [] };
  }

  async #poll() {
    while (!this.info.finished) {
      await new Promise((resolve) => setTimeout(resolve, pollInterval));
      const { version, connected, info: old } = this;
      const info = await this.source.info().catch(() => undefined);
      this.connected = info !== undefined;
      if (!info) {
        if (connected) this.onUpdate(false);
        continue;
      }
      if (info.run !== old.run) { // the rows and LSPs of another run have other numbers
        history.replaceState(null, '', `#${new URLSearchParams({ view: this.view, filter: this.filter })}`);
        location.reload();
        return;
      }
      this.info = info;
      this.reconnections += Number(!connected);
      if (this.version !== version) this.#takeNews(old);
    }
    this.following = false;
  }

  /** @param {Info} old */
  #takeNews(old) {
    const { info } = this;
    if (this.following && !info.live && this.lsp === old.lsp) this.lsp = info.lsp;
    if (this.#untouched && info.finished && !info.filter && info.opening) this.#open(info.opening);
    else if (this.following) this.#go(this.#awaited ?? { end: true });
    else this.#go(this.#target ?? { at: this.at }); // its row may have got a finding, or been dropped
    if (info.finished && this.#awaited) this.following = false;
  }

  /**
   * Goes to what is most wrong with the capture.
   * @param {Opening} opening
   */
  #open({ at, lsp, finding = 0, outage = 0 }) {
    Object.assign(this, { view: outage ? 'outages' : 'findings', lsp: lsp ?? this.lsp, finding, outage });
    this.seek(this.info.finished ? { at } : { end: true });
  }

  async #readAddress() {
    clearTimeout(this.#addressTimer); // it was meant for the step that has been left
    this.#addressTimer = 0;
    const { info } = this;
    const untouched = this.#untouched;
    const given = new URLSearchParams(location.hash.slice(1));
    const whole = (/** @type {string} */ name) => clamp(parseInt(given.get(name) ?? '') || 0, 0, Number.MAX_SAFE_INTEGER);
    this.view = given.get('view') ?? 'messages';
    this.filter = given.get('filter') ?? (given.has('view') ? '' : info.filter);
    [this.lsp, this.session, this.finding, this.outage] = ['lsp', 'session', 'finding', 'outage'].map(whole);
    if (given.has('frame')) {
      const target = { frame: whole('frame'), nth: whole('nth') };
      this.seek(target);
      this.following = !info.finished && !info.live;
      this.#awaited = this.following ? target : undefined;
    } else if (untouched && !info.filter && info.opening && (info.finished || info.live)) {
      this.#open(info.opening);
    } else if (info.finished) {
      // The state is that of the end, and the message is one worth looking at.
      const { rows } = await this.source.messages({ at: info.axis.to, keepalives: 0, limit: 1 });
      this.seek(rows[0] ? { at: rows[0].at } : { end: true });
    } else {
      this.seek({ end: true });
    }
    this.#untouched = untouched && !info.finished;
  }

  #writeAddress() {
    clearTimeout(this.#addressTimer);
    this.#addressTimer = 0;
    if (this.following && this.#awaited) return;
    const { view, filter, lsp, session, finding, outage } = this;
    const row = this.following ? undefined : this.row;
    const parts = Object.entries({ view, frame: row?.frame, nth: row?.nth, lsp, session, finding, outage, filter }).filter(([, value]) => value);
    history.replaceState(null, '', `#${new URLSearchParams(parts.map(([name, value]) => [name, String(value)]))}`);
  }
}

/**
 * Reports whether a history has a moment, and enough changes around it to step to.
 * @param {LSPHistory} lspHistory
 * @param {number} at
 */
function covers(lspHistory, at) {
  const margin = 30;
  const latest = lastWhere(lspHistory.changes, (c) => c.at <= at);
  const hasLast = lspHistory.skipped + lspHistory.changes.length === lspHistory.total;
  return holds(lspHistory, at) && (lspHistory.skipped === 0 || latest > margin) && (hasLast || latest < lspHistory.changes.length - margin);
}
