// The records that the server sends and that a saved file holds. A moment ("at") is the index of a row.

/** Holds after row `from`, and after those before `to`. */
interface Span { from: number; to: number }
interface Page<T> { total: number; start: number; rows: T[] }
type Severity = 'error' | 'warning' | 'note';
type Health = 'absent' | 'up' | 'unknown' | 'degraded' | 'broken';

interface Info {
  title: string; filter: string; live: boolean; finished: boolean; revision: number; start: string;
  axis: Axis; marks: Mark[]; hosts?: Record<string, string>; findings: Partial<Record<Severity, number>>; lsp: number;
  /** Differs each time that pcepscope is started. */
  run: string;
  first_frame: number; outages: number; outage_spans: Span[]; attempts: number; opening?: Opening; caveats?: string[];
  excerpt?: { text: string; rows: number; frames: number[] };
}
/** The outage or the error that the page opens on. */
interface Opening { at: number; lsp?: number; outage?: number; finding?: number }
interface Axis extends Span { points: { at: number; offset: number; x: number }[] }
interface Mark { at: number; kind: string }

interface Row {
  at: number; frame: number; nth?: number; offset: number; session: number; src: string; dst: string; from: string;
  type: string; length: number; summary: string; severity?: Severity; lsps?: number[]; fragment?: Fragment;
}
/** `of` counts the fragments so far, and `whole` is the frame of the last, once that has come. */
interface Fragment { number: number; of: number; whole?: number }
interface Detail {
  at: number; bytes: string; fields: Field[]; findings: Finding[];
  links: { kind: string; at: number; frame: number; offset: number }[];
  lsps: (LSP & { text: string })[];
}
interface Field {
  name: string; value: string; path: string; start: number; end: number; malformed?: boolean; children?: Field[];
  /** The value is text, which a filter has to quote. */
  text?: boolean;
  /** The value as a filter has to write it, where quotes alone won't do. */
  literal?: string;
}
/** It marks its routers, labels and LSPs during the span. `seen` is the row after which the state shows the fault. */
interface Finding extends Span {
  id: number; at: number; seen: number; frame: number; offset: number; session: number; severity: Severity; code: string; message: string;
  reference: string; sequel: string; explanation: string; related?: number[]; mended?: number; stands?: boolean; no_row?: boolean;
  lsp?: LSP; lsps?: LSP[]; routers?: string[]; labels?: { router: string; direction: string; label: number; cc_id: number }[];
}
/** `open` means that its start or its end was not seen, so that `duration` is the least that it lasted. */
interface Outage extends Span {
  id: number; frame: number; offset: number; duration: number; open?: boolean; ended?: boolean; reason?: string; doubts?: string[]; end_frame?: number; cause: string;
  title: string; where: string; ending: string; suspects: Suspect[]; lsps: (LSP & { at: number })[];
}
interface Suspect { router?: string; link?: string[]; label?: number }
interface LostLeaf { lsp?: number; name: string; address: string; at: number; offset: number; duration: number; open?: boolean }
interface Trouble { findings: Finding[]; outages: Outage[] }

interface LSP { id: number; name: string; pcc: string; pce: string; p2mp: boolean; plsp_id: number }
interface ListedLSP extends LSP { now: Change | null; fault?: { severity: Severity; code: string } }
interface Change {
  at: number; frame: number; offset: number; text: string; health: Health; root: string; pce: string; plsp_id: number; lsp_id: number;
  status: string; setup: string; leaves: number; up: number; lost: number; exists: boolean; minor?: boolean;
  delegated?: boolean; stale?: boolean; uncertain?: boolean; misdirects?: boolean; settling?: boolean; untraced?: boolean;
  partial?: boolean; because?: string; error?: string; instances?: string; notes?: string[];
}
/** All that held for one LSP during the span. */
interface LSPHistory extends Span {
  lsp: LSP; skipped: number; total: number; changes: Change[]; marks: Mark[];
  hops: Hop[]; leaves: Leaf[]; labels: Label[]; steps: Step[]; results: (Span & { address: string; result: string })[];
}
interface Hop { parent: number; address?: string; text?: string; label?: number; loose?: boolean }
interface Leaf extends Span { address: string; status: string; path: number; last_path?: number; offset?: number; because?: string }
interface Label extends Span {
  node: string; cc_id: number; direction: string; label: number; next_hop?: string; root: string; plsp_id: number;
  name: string; lsp?: number; entry: number; state: string; stale?: boolean; uncertain?: boolean; because?: string; to_allocate?: boolean;
}
interface Step extends Span {
  id: number; parent: number; router: string; via?: string; label?: number; fault: string; why?: string;
  drops?: boolean; doubtful?: boolean; cuts_off?: number; because?: string;
}

interface Session {
  session: number; pcc: string; pce: string; roles_known: boolean; uncertain: boolean;
  start: number; up: number; synced: number; end: number; ending: string; opens: number[]; unwatched?: number; because?: string; failure?: string;
  events: { name: string; frame: number; offset: number; text?: string; no_row?: boolean }[];
  terms: { name: string; pcc: string; pce: string; agreed: string }[];
}

interface Attempt { client: string; server: string; port: number; text: string; offset: number; duration: number; connected: boolean }

interface Word { name: string; type?: string; about?: string }
interface Completion { start: number; words: Word[] }

/** The names that a saved file can filter on: see index_fields.go in export/filter. */
interface FilterIndex {
  listed: Word[]; codes: Record<string, number>; raw?: string;
  named: Record<string, { kinds: number; form: number; words?: string[]; numbers?: Record<string, number>; ranked?: boolean; part?: string; paths?: FieldPath[] }>;
  entries: { family: string; key: string; space: number; holds?: number[]; groups?: string[]; fields: { key: string; kind: number; words?: string[] }[] }[];
  columns: { entries: number[]; key: string; part: string }[];
}
interface FieldPath { scopes: number[][]; key: string; bit?: number; width?: number }

interface Stretch { start?: number; limit?: number }
interface Scope { filter?: string; session?: number; keepalives?: number }

/** Where the page gets its records: the server, or the file that it is in. */
interface Source {
  saved: boolean;
  info(): Promise<Info>;
  /** With `at` or `frame`, starts at the last row up to there. */
  messages(query: Scope & Stretch & { at?: number; frame?: number }): Promise<Page<Row>>;
  detail(at: number): Promise<Detail>;
  lsps(query: Stretch & { at: number; search: string; unhealthy: number }): Promise<Page<ListedLSP>>;
  lspHistory(id: number, at: number): Promise<LSPHistory>;
  changes(id: number, query: Stretch): Promise<Page<Change>>;
  labels(query: Stretch & { at: number; search: string }): Promise<Page<Label> & { changed: number }>;
  sessions(query: Stretch): Promise<Page<Session>>;
  attempts(query: Stretch): Promise<Page<Attempt>>;
  /** With `at`, has only those that hold after that row. With `id`, starts at that one. */
  findings(query: Stretch & { at?: number; id?: number }): Promise<Page<Finding>>;
  outages(query: Stretch & { at?: number; id?: number }): Promise<Page<Outage>>;
  lostLeaves(id: number, query: Stretch): Promise<Page<LostLeaf>>;
  complete(text: string): Promise<Completion>;
}

/** A tab of the page. It is updated only while it is shown. */
interface View {
  element: HTMLElement;
  update(): void;
  focus(): void;
  search?(): void;
  /** Keys that work anywhere in the view. */
  keys?: Record<string, () => void>;
}
