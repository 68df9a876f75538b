import { button, h, iconButton, onKey, patch } from './dom.js';
import { dateTime, duration, lspName, tone } from './format.js';
import { Timeline } from './timeline.js';

/** @import { App } from './app.js' */

const [playIcon, pauseIcon] = ['M5 3l8 5-8 5z', 'M5 3v10M11 3v10'];

/** The foot of the page: which moment is shown, and the ways to another. */
export class TimeBar {
  #app;
  #timeline;
  #play;
  #follow;
  #time = h('span', 'time');
  #message = h('span', 'now');
  #legend = h('span', 'dim whose');

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#timeline = new Timeline(app);
    this.#play = iconButton(playIcon, 'Play the changes of the LSP (Space)', () => app.togglePlay());
    this.#follow = button('Follow', 'Go to the newest message and stay with it (End)', () => app.seek({ end: true }));
    this.frame = h('input', {
      id: 'frame', title: 'Go to a frame, an offset such as 90s, or a time such as 14:03:07 (g)', autocomplete: 'off',
      onkeydown: (event) => onKey(event, { Enter: () => this.#goToFrame() }), onblur: () => this.update(),
      oninput: () => this.frame.setCustomValidity(''),
    });
    this.element = h('footer', '',
      h('div', 'bar',
        h('div', 'transport',
          iconButton('M4 3v10M12 3L7 8l5 5', 'First message (Home)', () => app.seek({ at: 0 })),
          iconButton('M8 3L3 8l5 5M13 3L8 8l5 5', 'Previous change of the tree ([)', () => app.stepChange(-1)),
          iconButton('M10.5 3l-5 5 5 5', 'Previous message (,)', () => app.step(-1)),
          this.#play,
          iconButton('M5.5 3l5 5-5 5', 'Next message (.)', () => app.step(1)),
          iconButton('M8 3l5 5-5 5M3 3l5 5-5 5', 'Next change of the tree (])', () => app.stepChange(1)),
          iconButton('M12 3v10M4 3l5 5-5 5', 'Last message (End)', () => app.seek({ end: true }))),
        h('label', 'dim', 'Frame ', this.frame), this.#time, this.#message, this.#legend, this.#follow),
      this.#timeline.element);
  }

  #goToFrame() {
    const target = parseMoment(this.frame.value.trim(), this.#app.info);
    this.frame.setCustomValidity(target ? '' : 'Type a frame number, an offset such as 90s, or a time such as 14:03:07.');
    if (!this.frame.reportValidity() || !target) return;
    this.#app.jump({}, target);
    this.frame.blur();
  }

  update() {
    const app = this.#app;
    const { row, info, lspHistory } = app;
    this.#timeline.update();
    this.#play.querySelector('path')?.setAttribute('d', app.playing ? pauseIcon : playIcon);
    this.#follow.hidden = !info.live || info.finished || app.following;
    patch(this.#legend, lspHistory && `timeline of ${lspName(lspHistory.lsp)}`);
    if (!row) return;
    if (document.activeElement !== this.frame) this.frame.value = row.frame > 0 ? String(row.frame) : '';
    patch(this.#time, dateTime(info, row.offset), h('span', 'dim', ` +${duration(Math.max(row.offset, 0))}`));
    this.#message.className = `now ${tone(row)}`;
    patch(this.#message, app.view !== 'messages' &&
      [row.src && h('span', 'dim', `${app.name(row.src)} → ${app.name(row.dst)} `), h('span', 'type', row.type), ` ${row.summary}`]);
  }
}

/**
 * @param {string} text
 * @param {Info} info
 */
function parseMoment(text, info) {
  if (/^\d{1,9}$/.test(text)) return { frame: Number(text) };
  const [, amount, unit] = /^\+?(\d+(?:\.\d+)?) ?([smh])$/.exec(text) ?? [];
  if (amount) return { offset: Number(amount) * 60 ** 'smh'.indexOf(unit) };
  if (!/^\d\d?:\d\d(:\d\d(\.\d+)?)?$/.test(text)) return undefined;
  const seconds = (/** @type {string} */ time) => time.split(':').reduce((sum, part, i) => sum + Number(part) * 60 ** (2 - i), 0);
  const day = 86_400;
  const offset = seconds(text) - seconds(info.start.slice(11, -1)) + 0.000999; // times are shown cut to milliseconds
  return { offset: offset < -day / 2 ? offset + day : offset };
}
