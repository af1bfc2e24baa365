// The page's line to the extension.

import type { Requests, TraceWish } from "../../src/traceProtocol";

const editor = acquireVsCodeApi();
const waiting = new Map<number, (result: unknown) => void>();
let questions = 0;

export function send(wish: TraceWish): void {
  editor.postMessage(wish);
}

/** Gives nothing if the present text has no such trace. */
export function ask<M extends keyof Requests>(
  method: M,
  params: Requests[M][0],
): Promise<Requests[M][1] | null> {
  const id = ++questions;
  send({ kind: "ask", id, method, params });
  return new Promise((resolve) => waiting.set(id, (result) => resolve(result as Requests[M][1] | null)));
}

export function hear(id: number, result: unknown): void {
  waiting.get(id)?.(result);
  waiting.delete(id);
}

/** Runs a job one at a time. Calls that come meanwhile make it run once more, so none piles up. */
export function coalesced(job: () => Promise<void>): () => void {
  let isRunning = false;
  let isWanted = false;
  const run = async (): Promise<void> => {
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await job();
      }
    } finally {
      isRunning = false;
    }
  };
  return () => {
    isWanted = true;
    if (!isRunning) void run();
  };
}
