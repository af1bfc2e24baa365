// The server's extensions of the protocol (see docs/editors.md), and the messages of the net view.

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export interface Location {
  uri: string;
  range: Range;
}

export interface Property {
  name: string;
  range: Range;
  state: "holds" | "violated" | "unknown" | "error" | "running" | "stale" | "unchecked";
  text: string;
  steps: number | null;
  story: string | null;
}

/** The verdicts of a file that imports the document, summed up. */
export interface Importer {
  uri: string;
  state: Property["state"];
  text: string;
}

export interface Verdicts {
  uri: string;
  version: number;
  running: boolean;
  markings: string | null;
  properties: Property[];
  /** An older server sends none. */
  importers?: Importer[];
}

export interface Move {
  transition: string;
  values: string[];
}

export interface Step {
  move: Move;
  firing: string;
}

/** A part of the initial marking that `any` leaves open, with a value. */
export interface Pick {
  name: string;
  value: string;
}

export interface Assignment {
  cell: string;
  old: string;
  new: string;
}

export interface Trace {
  headline: string;
  /** Which of several initial markings it takes. */
  start?: Pick[];
  steps: Step[];
  loopStart: number | null;
  why: string[];
}

export interface NetNode {
  name: string;
  kind: "place" | "transition";
  detail: string;
  marked: boolean;
  location: Location | null;
}

export interface NetArc {
  place: number;
  transition: number;
  kind: "take" | "give" | "read" | "unless";
  label: string;
}

export interface Net {
  nodes: NetNode[];
  arcs: NetArc[];
  total: number;
}

export interface Play {
  played: number;
  problem: string | null;
  marking: { place: string; count: string; tokens: string }[];
  enabled: Step[];
  /** Why some bindings are missing from `enabled`. */
  truncation: string | null;
  standstill: string;
  /** An older server sends none of these three. */
  start?: Pick[];
  open?: (Pick & { values: string[] })[];
  /** Those of the last move. */
  assignments?: Assignment[];
}

/** All that the net view shows. */
export interface Scene {
  net: Net | null;
  play: Play | null;
  start: Pick[];
  steps: Step[];
  position: number;
  loopStart: number | null;
  headline: string;
  why: string[];
  notice: string;
}

export type Wish =
  | { kind: "ready" | "reset" }
  | { kind: "seek"; position: number }
  | { kind: "pick"; pick: Pick }
  | { kind: "fire"; step: Step }
  | { kind: "reveal"; location: Location };
