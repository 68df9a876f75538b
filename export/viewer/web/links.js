// Buttons that lead elsewhere on the page.

import { button, h } from './dom.js';

/** @import { App, Changes } from './app.js' */

/**
 * A link to a frame. If the page does not have the frame, it says so instead.
 * @param {App} app
 * @param {number} frame
 * @param {Changes} changes
 */
export function frameLink(app, frame, changes = {}) {
  const lack = app.lacks(frame);
  if (lack) return h('span', 'dim lacking', frame > 0 ? `frame ${frame}, ${lack}` : lack);
  return button(`frame ${frame}`, `Go to frame ${frame}`, () => app.jump(changes, { frame }), 'chip');
}
