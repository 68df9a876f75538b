import { button, h } from './dom.js';
import { glyph } from './format.js';

/** @type {[string, [string, string][]][]} */
const sections = [
  ['Time', [
    ['← →', 'previous or next message; in Trees and Labels, previous or next change'], [', .', 'previous or next message'],
    ['[ ]', 'previous or next change of the tree'], ['{ }', 'the same, stopping at each change of its label tables too'], ['Space', 'play the changes'], ['Home End', 'first or last message; End follows a tap'],
    ['g', 'go to a frame, an offset or a time'],
  ]],
  ['Everywhere', [['1 2 3 4 5 6', 'the views'], ['/', 'filter or find'], ['↑ ↓ Enter', 'move in a list, and open'], ['Tab', 'next pane'], ['t', 'light or dark']]],
  ['Messages', [
    ['a', 'from a request to its answer, and back'], ['p n', 'previous or next fragment'], ['← →', 'in the fields: fold, unfold'],
    ['c f x', 'copy the field as a value, a filter or hex'],
  ]],
  ['Trees', [
    ['+ - f', 'zoom and fit; drag or scroll to pan, Ctrl and the wheel to zoom'], ['u o', 'unfold all, or only what matters'],
    ['↑ ↓ Enter', 'select a router, and fold it'], ['Esc', 'from one path back to the whole tree'],
    ['l h', 'find an LSP; list only those that are unhealthy'],
  ]],
];

/** @type {[Health, string][]} */
const healths = [
  ['up', 'all leaves up'], ['degraded', 'some not up, or labels in flux'], ['broken', 'down, or the labels lose traffic'], ['unknown', 'stale, or no longer seen'],
];

export function helpDialog() {
  /** @type {HTMLDialogElement} */
  const dialog = h('dialog', { 'aria-label': 'Help', onclick: (event) => event.target === dialog && dialog.close() },
    h('div', 'reading',
      h('p', '', 'The selected message is the moment: every view shows the network as it stood just after it.'),
      sections.flatMap(([title, keys]) => [
        h('h3', '', title),
        h('dl', '', keys.flatMap(([names, does]) => [h('dt', '', names.split(' ').map((name) => h('kbd', '', name))), h('dd', '', does)])),
      ]),
      h('h3', '', 'Timeline'),
      h('p', '', 'The band is the health of the selected LSP, with a tick at each change. Above it are outages, findings and the ends of sessions. Busy stretches are drawn wider.'),
      h('p', 'links', healths.map(([health, words]) => h('span', '', glyph(health), ` ${words}`))),
      button('Close', '', () => dialog.close())));
  return dialog;
}
