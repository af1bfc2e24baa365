// The status bar's tally of the active model's verdicts. A file that imports it counts as one.

import * as vscode from "vscode";
import type { Property } from "./protocol";
import { inert, type Server } from "./server";

const TALLIES: [icon: string, words: string, states: Property["state"][]][] = [
  ["check", "proven", ["holds"]],
  ["error", "violated", ["violated", "error"]],
  ["question", "unknown", ["unknown"]],
  ["history", "not checked", ["stale", "unchecked"]],
];

export function registerStatus(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("verdicts", vscode.StatusBarAlignment.Left);
  item.name = "Tessera verdicts";
  const update = (): void => {
    const uri = vscode.window.activeTextEditor?.document.uri;
    const verdicts = uri && server.verdicts(uri);
    if (!verdicts) return item.hide();
    const importers = verdicts.importers ?? [];
    const all = [...verdicts.properties, ...importers];
    const tallies = TALLIES.flatMap(([icon, words, states]) => {
      const count = all.filter(({ state }) => states.includes(state)).length;
      return count > 0 ? [{ short: `$(${icon}) ${count}`, long: `${count} ${words}` }] : [];
    });
    const isRunning = verdicts.running || importers.some(({ state }) => state === "running");
    const [lead, action, command] = isRunning
      ? ["$(sync~spin) Tessera", "Click to stop", "tessera.stop"]
      : ["Tessera", "Click to check", "tessera.check"];
    item.text = [lead, ...tallies.map(({ short }) => short)].join(" ");
    const files = importers.map(({ text }) => inert(text));
    item.tooltip = [...tallies.map(({ long }) => long), ...files, action].join(" · ");
    item.command = { title: action, command, arguments: [verdicts.uri] };
    item.show();
  };
  return vscode.Disposable.from(
    item,
    server.onDidChange(update),
    vscode.window.onDidChangeActiveTextEditor(update),
  );
}
