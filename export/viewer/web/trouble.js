// What the findings and outages of a moment say about one router, link, label or LSP.

/** @import { App } from './app.js' */

/** @type {Severity[]} */
export const severities = ['error', 'warning', 'note'];

/**
 * @param {Finding[]} findings
 * @returns {Finding | undefined}
 */
export const worst = (findings) => findings.toSorted((a, b) => severities.indexOf(a.severity) - severities.indexOf(b.severity))[0];

/** @type {(about: Finding | Outage, lsp: number) => boolean} */
export const concerns = ({ lsps }, lsp) => lsps?.some(({ id }) => id === lsp) ?? false;

/** @type {(findings: Finding[], label: Label, name: (address: string) => string) => Finding | undefined} */
export const findingOfLabelIn = (findings, label, name) => worst(findings.filter((f) => f.labels?.some((l) =>
  l.label === label.label && l.direction === label.direction && (!l.cc_id || l.cc_id === label.cc_id) && name(l.router) === name(label.node))));

/** @type {(app: App, label: Label) => Finding | undefined} */
export const findingOfLabel = (app, label) => findingOfLabelIn(app.trouble.findings, label, (address) => app.name(address));

/**
 * The marks in the picture of the selected LSP. Routers go by their names.
 * @typedef {object} Marks
 * @property {Map<string, Finding>} routers the worst finding of each
 * @property {Map<string, Finding>} labels by "router in 9000" or "router out 9000"
 * @property {Set<string>} suspects routers, labels as "label 16002", and links as "router router" in both orders
 * @property {string} key is the same for the same marks
 */

/**
 * @param {App} app
 * @returns {Marks}
 */
export function marksOf(app) {
  const findings = app.trouble.findings.filter((f) => concerns(f, app.lsp));
  const outages = app.trouble.outages.filter((o) => concerns(o, app.lsp));
  const worstLast = findings.toSorted((a, b) => severities.indexOf(b.severity) - severities.indexOf(a.severity));
  const suspects = outages.flatMap((o) => o.suspects).flatMap(({ router, link, label }) => {
    if (!router && !link) return [`label ${label}`];
    const names = (link ?? [router]).map((address) => app.name(address));
    return [names.join(' '), names.toReversed().join(' ')];
  });
  return {
    routers: new Map(worstLast.flatMap((f) => (f.routers ?? []).map((router) => [app.name(router), f]))),
    labels: new Map(worstLast.flatMap((f) => (f.labels ?? []).map((l) => [`${app.name(l.router)} ${l.direction} ${l.label}`, f]))),
    suspects: new Set(suspects),
    key: JSON.stringify([findings.map((f) => f.id), suspects]),
  };
}

/**
 * Returns how to show an LSP. One with a fault that stands is not shown as healthy, whatever its root reports.
 * @param {Health} health
 * @param {Severity | undefined} severity
 * @returns {Health | Severity}
 */
export function healthWith(health, severity) {
  if (health === 'broken' || !severity || severity === 'note') return health;
  return severity === 'error' || health === 'up' || health === 'absent' ? severity : health;
}
