// Shows the properties of open models in the Test Explorer.

import { basename } from "node:path";
import * as vscode from "vscode";
import { debug } from "./debugger";
import type { Property } from "./protocol";
import { inert, type Server } from "./server";

export class PropertyTests implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("tessera", "Tessera");
  private readonly listener: vscode.Disposable;
  /** What was last reported for each item, so that only news makes a run. */
  private readonly reported = new WeakMap<vscode.TestItem, string>();

  constructor(private readonly server: Server) {
    this.listener = server.onDidChange((uri) => this.update(uri));
    const { Run, Debug } = vscode.TestRunProfileKind;
    this.controller.createRunProfile("Check", Run, (request, token) => this.check(request, token), true);
    this.controller.createRunProfile("Step through the trace", Debug, (request) => this.debug(request), true);
  }

  dispose(): void {
    this.listener.dispose();
    this.controller.dispose();
  }

  private update(uri: vscode.Uri): void {
    const properties = this.server.verdicts(uri)?.properties ?? [];
    if (properties.length === 0) return this.controller.items.delete(uri.toString());
    const file =
      this.controller.items.get(uri.toString()) ??
      this.controller.createTestItem(uri.toString(), inert(basename(uri.path)), uri);
    const items = properties.map(({ name, range, text, state }, at) => {
      const item = file.children.get(name) ?? this.controller.createTestItem(name, inert(name), uri);
      item.range = new vscode.Range(
        range.start.line,
        range.start.character,
        range.end.line,
        range.end.character,
      );
      item.description = inert(text);
      item.sortText = String(at).padStart(6, "0");
      item.busy = state === "running";
      return item;
    });
    file.children.replace(items);
    this.controller.items.add(file);
    this.report(file, properties);
  }

  private report(file: vscode.TestItem, properties: Property[]): void {
    const news = properties.flatMap((property) => {
      const item = file.children.get(property.name);
      return item && this.reported.get(item) !== (property.story ?? "") ? [{ item, property }] : [];
    });
    if (news.length === 0) return;
    const request = new vscode.TestRunRequest(news.map(({ item }) => item));
    const run = this.controller.createTestRun(request, file.label, false);
    for (const { item, property } of news) {
      // As a message, the story would cover the inline verdict and outlive it.
      if (property.story) run.appendOutput(`${property.story}\n\n`.replaceAll("\n", "\r\n"), undefined, item);
      this.reported.set(item, property.story ?? "");
      if (property.state === "holds") run.passed(item);
      else if (property.state === "violated") run.failed(item, []);
      else if (property.state === "error") run.errored(item, []);
      else run.skipped(item);
    }
    run.end();
  }

  private chosen(request: vscode.TestRunRequest): readonly vscode.TestItem[] {
    return request.include ?? [...this.controller.items].map(([, file]) => file);
  }

  /** The results arrive as verdicts do after a save. */
  private async check(request: vscode.TestRunRequest, token: vscode.CancellationToken): Promise<void> {
    token.onCancellationRequested(() => vscode.commands.executeCommand("tessera.stop"));
    const items = this.chosen(request);
    for (const item of items) {
      const only = item.parent && items.length === 1 ? [item.id] : [];
      await vscode.commands.executeCommand("tessera.rerun", item.uri?.toString(), ...only);
    }
  }

  private async debug(request: vscode.TestRunRequest): Promise<void> {
    const item = this.chosen(request)[0];
    if (!item?.uri) return;
    const failed = this.server
      .verdicts(item.uri)
      ?.properties.find((it) => it.state !== "holds" && it.steps !== null);
    await debug(this.server, item.uri, item.parent ? item.id : failed?.name);
  }
}
