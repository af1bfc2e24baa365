// VS Code listens for refreshes of a document's inlay hints only once it has the first of them,
// so it misses a verdict that overtakes that answer. This repeats such a refresh.

import type * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

/** By then the answer is in, and a refresh that was heard has brought a new request. */
const MILLISECONDS_TO_SETTLE = 300;

export function repeatingLostRefreshes(
  verdicts: (uri: vscode.Uri) => unknown,
  refresh: (document: vscode.TextDocument) => void,
): Middleware["provideInlayHints"] {
  const latest = new WeakMap<vscode.TextDocument, vscode.CancellationToken>();
  return async (document, range, token, next) => {
    const known = verdicts(document.uri);
    latest.set(document, token);
    const hints = await next(document, range, token);
    setTimeout(() => {
      if (latest.get(document) === token && verdicts(document.uri) !== known) refresh(document);
    }, MILLISECONDS_TO_SETTLE);
    return hints;
  };
}
