// The server's requests for browsing a trace (see docs/editors.md), and the messages of the trace panel.

import type { Location } from "./protocol";

export interface Reading {
  text: string;
  hasFailed: boolean;
  isChanged: boolean;
}

export interface Row {
  /** The number of firings so far: 0 is the start. */
  position: number;
  firing: string;
  changes: string;
  location: Location | null;
  /** For each expression; nothing for one with a mistake. */
  values: (Reading | null)[];
}

export interface Steps {
  headline: string;
  why: string[];
  loopStart: number | null;
  total: number;
  isReady: boolean;
  problem: string | null;
  mistakes: (string | null)[];
  matching: number;
  row: number | null;
  rows: Row[];
}

export interface Part {
  label: string;
  text: string;
  old: string | null;
  change: "added" | "removed" | "changed" | null;
  parts: Part[];
  omitted: number;
}

export interface Chart {
  svg: string | null;
  from: number;
  to: number;
}

/** The parameters, besides `uri` and `property`, and the result of each request. */
export interface Requests {
  steps: [{ filter: string; expressions: string[]; from: number; count: number; position?: number }, Steps];
  marking: [{ position: number }, { places: Part[] }];
  chart: [{ position: number }, Chart];
}

/** From the page. */
export type TraceWish =
  | { kind: "ready" | "play" }
  | { kind: "ask"; id: number; method: keyof Requests; params: object }
  | { kind: "seek"; position: number }
  | { kind: "reveal"; location: Location };

/** To the page. */
export type TraceNews =
  | { kind: "show"; position: number }
  | { kind: "seek"; position: number }
  | { kind: "changed" }
  | { kind: "answer"; id: number; result: unknown };
