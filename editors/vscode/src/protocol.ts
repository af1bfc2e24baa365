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

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Figure {
  kind: "place" | "copy" | "transition" | "unfolded" | "folded";
  name: string;
  title: string;
  lines: string[];
  detail: string;
  /** Those in a folded box. */
  places: string[];
  transitions: string[];
  frame: Box;
  location: Location | null;
}

export interface NetArc {
  kind: "take" | "give" | "read" | "unless";
  path: string;
  label: string;
  lines: string[];
  frame: Box;
  transitions: string[];
}

/** As `tessera/drawing` gives it. */
export interface Net {
  width: number;
  height: number;
  figures: Figure[];
  arcs: NetArc[];
  shown: number;
  total: number;
}

export interface Folding {
  all?: boolean;
  except: string[];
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
  | { kind: "toggle"; box: string }
  | { kind: "fold"; all: boolean }
  | { kind: "fire"; step: Step }
  | { kind: "reveal"; location: Location };
