// Shows the properties of open models in the Test Explorer. Each check is one run, from start to end.

import { basename } from "node:path";
import * as vscode from "vscode";
import { debug } from "./debugger";
import type { Property, Verdicts } from "./protocol";
import { inert, type Server } from "./server";

/** One file's share of a run. */
interface Check {
  run: vscode.TestRun;
  covers: (item: vscode.TestItem) => boolean;
  /** Those that have their result in this run. */
  finished: Set<vscode.TestItem>;
  /** Until the server has the order, its verdicts are those of the check before. */
  isOrdered: boolean;
  end: () => void;
}

function isSettled({ state }: Property): boolean {
  return !["running", "stale", "unchecked"].includes(state);
}

function outcome({ story, text }: Property): string {
  return story ?? text;
}

export class PropertyTests implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("tessera", "Tessera");
  private readonly listener: vscode.Disposable;
  /** What was last reported for each item, so that only news makes a run. */
  private readonly reported = new WeakMap<vscode.TestItem, string>();
  /** Those under way, by the id of their file. */
  private readonly checks = new Map<string, Check>();

  constructor(private readonly server: Server) {
    this.listener = server.onDidChange((uri) => this.update(uri));
    const { Run, Debug } = vscode.TestRunProfileKind;
    this.controller.createRunProfile("Check", Run, (request) => this.check(request), true);
    this.controller.createRunProfile("Step through the trace", Debug, (request) => this.debug(request), true);
  }

  dispose(): void {
    this.listener.dispose();
    this.controller.dispose();
  }

  private update(uri: vscode.Uri): void {
    const verdicts = this.server.verdicts(uri);
    if (!verdicts?.properties.length) {
      this.end(uri.toString());
      return this.controller.items.delete(uri.toString());
    }
    const file =
      this.controller.items.get(uri.toString()) ??
      this.controller.createTestItem(uri.toString(), inert(basename(uri.path)), uri);
    const items = verdicts.properties.map(({ name, range, text }, at) => {
      const item = file.children.get(name) ?? this.controller.createTestItem(name, inert(name), uri);
      item.range = new vscode.Range(
        range.start.line,
        range.start.character,
        range.end.line,
        range.end.character,
      );
      item.description = inert(text);
      item.sortText = String(at).padStart(6, "0");
      return item;
    });
    file.children.replace(items);
    this.controller.items.add(file);
    this.report(file, verdicts);
  }

  private report(file: vscode.TestItem, { properties, running }: Verdicts): void {
    const all = properties.flatMap((property) => {
      const item = file.children.get(property.name);
      return item ? [{ item, property }] : [];
    });
    const outdated = all.filter(({ item, property }) => !isSettled(property) && this.reported.delete(item));
    if (outdated.length > 0) this.controller.invalidateTestResults(outdated.map(({ item }) => item));
    const hasNews = all.some(
      ({ item, property }) =>
        property.state === "running" ||
        (isSettled(property) && this.reported.get(item) !== outcome(property)),
    );
    const check = this.checks.get(file.id) ?? (hasNews ? this.follow(file) : undefined);
    if (!check?.isOrdered) return;
    for (const { item, property } of all) {
      if (!check.covers(item) || check.finished.has(item)) continue;
      // An `unknown` may yet be decided while the check goes on.
      if (running && (!isSettled(property) || property.state === "unknown")) check.run.started(item);
      else this.finish(check, item, property);
    }
    if (!running) this.end(file.id);
  }

  private finish({ run, finished }: Check, item: vscode.TestItem, property: Property): void {
    finished.add(item);
    if (isSettled(property)) this.reported.set(item, outcome(property));
    // As a message, the story would cover the inline verdict and outlive it.
    if (property.story) run.appendOutput(`${property.story}\n\n`.replaceAll("\n", "\r\n"), undefined, item);
    if (property.state === "holds") run.passed(item);
    else if (property.state === "violated") run.failed(item, []);
    else if (property.state === "error") run.errored(item, []);
    else run.skipped(item);
  }

  /** Makes a run of a check that began elsewhere, as on a save. */
  private follow(file: vscode.TestItem): Check {
    const run = this.controller.createTestRun(new vscode.TestRunRequest([file]), file.label, false);
    return this.begin(file, { run, covers: () => true, isOrdered: true, end: () => run.end() });
  }

  private begin(file: vscode.TestItem, share: Omit<Check, "finished">): Check {
    this.end(file.id);
    const check = { ...share, finished: new Set<vscode.TestItem>() };
    this.checks.set(file.id, check);
    check.run.token.onCancellationRequested(() => {
      if (this.checks.get(file.id) === check) void vscode.commands.executeCommand("tessera.stop", file.id);
    });
    return check;
  }

  private end(file: string): void {
    const check = this.checks.get(file);
    this.checks.delete(file);
    check?.end();
  }

  private chosen(request: vscode.TestRunRequest): readonly vscode.TestItem[] {
    return request.include ?? [...this.controller.items].map(([, file]) => file);
  }

  private async check(request: vscode.TestRunRequest): Promise<void> {
    const chosen = this.chosen(request);
    const isIn = (list: readonly vscode.TestItem[], item: vscode.TestItem): boolean =>
      list.some((other) => other === item || other === item.parent);
    const covers = (item: vscode.TestItem): boolean =>
      isIn(chosen, item) && !isIn(request.exclude ?? [], item);
    const run = this.controller.createTestRun(request, undefined, false);
    const files = new Set(chosen.map((item) => item.parent ?? item));
    await Promise.allSettled([...files].map((file) => this.checkFile(file, run, covers)));
    run.end();
  }

  /** Checks a file afresh as a part of a run, and waits for the end of that. */
  private async checkFile(
    file: vscode.TestItem,
    run: vscode.TestRun,
    covers: Check["covers"],
  ): Promise<void> {
    const items = [...file.children].map(([, item]) => item).filter(covers);
    const { uri } = file;
    if (!uri || items.length === 0) return;
    for (const item of items) run.enqueued(item);
    let end = (): void => undefined;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const check = this.begin(file, { run, covers, isOrdered: false, end });
    try {
      const only = items.length === 1 && file.children.size > 1 ? items.map(({ id }) => id) : [];
      await vscode.commands.executeCommand("tessera.rerun", file.id, ...only);
      check.isOrdered = true;
      // A quick check may be over already, and then nothing more is announced.
      const now = await this.server.request<Verdicts>("tessera/properties", uri);
      if (now?.running) await ended;
      else if (now) this.report(file, now);
    } finally {
      if (this.checks.get(file.id) === check) this.end(file.id);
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
