// The trace panel. It knows which trace is shown and where, and passes the page's questions to the server.

import * as vscode from "vscode";
import { type NetView, reveal } from "./netView";
import { inert, type Server } from "./server";
import type { TraceNews, TraceWish } from "./traceProtocol";

export class TracePanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private shown: { model: vscode.Uri; property: string; position: number } | undefined;
  private readonly listeners: vscode.Disposable[];

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
    private readonly net: NetView,
  ) {
    const isShown = (uri: vscode.Uri): boolean => uri.toString() === this.model?.toString();
    this.listeners = [
      server.onDidChange((uri) => isShown(uri) && this.tell({ kind: "changed" })),
      net.onDidSeek(({ model, property, position }) => {
        if (!isShown(model) || property !== this.shown?.property) return;
        this.shown.position = position;
        this.tell({ kind: "seek", position });
      }),
    ];
  }

  get model(): vscode.Uri | undefined {
    return this.shown?.model;
  }

  /** Opens where the net view stands in the same trace, or else at the end, where the fault shows. */
  show(model: vscode.Uri, property: string): void {
    const steps = this.server.verdicts(model)?.properties.find(({ name }) => name === property)?.steps;
    const position = this.net.positionIn(model, property) ?? steps ?? 0;
    this.shown = { model, property, position };
    this.panel ??= this.open();
    this.panel.title = `Trace of ${inert(property)}`;
    this.panel.reveal();
    this.tell({ kind: "show", position });
  }

  /** Takes the net view to this position, if it follows the same trace. */
  async sharePosition(): Promise<void> {
    if (this.shown) await this.net.seek(this.shown.model, this.shown.property, this.shown.position);
  }

  dispose(): void {
    this.panel?.dispose();
    for (const listener of this.listeners) listener.dispose();
  }

  private tell(news: TraceNews): void {
    void this.panel?.webview.postMessage(news);
  }

  private open(): vscode.WebviewPanel {
    const dist = vscode.Uri.joinPath(this.context.extensionUri, "dist");
    const options = { enableScripts: true, retainContextWhenHidden: true, localResourceRoots: [dist] };
    const panel = vscode.window.createWebviewPanel(
      "tessera.trace",
      "Trace",
      vscode.ViewColumn.Beside,
      options,
    );
    const link = (name: string): string =>
      panel.webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
    panel.webview.html = page(panel.webview.cspSource, link("trace.css"), link("trace.js"));
    panel.webview.onDidReceiveMessage((wish: TraceWish) => this.grant(wish));
    panel.onDidDispose(() => (this.panel = this.shown = undefined));
    return panel;
  }

  private async grant(wish: TraceWish): Promise<void> {
    if (!this.shown) return;
    const { model, property, position } = this.shown;
    switch (wish.kind) {
      case "ready":
        return this.tell({ kind: "show", position });
      case "reveal":
        return reveal(wish.location);
      case "play":
        return vscode.commands.executeCommand("tessera.playTrace", model, property);
      case "seek":
        this.shown.position = wish.position;
        return this.sharePosition();
      case "ask": {
        const asked = this.server.request(`tessera/${wish.method}`, model, { ...wish.params, property });
        // The page waits for an answer, also from a server that fails or is too old.
        return this.tell({ kind: "answer", id: wish.id, result: await asked.catch(() => null) });
      }
    }
  }
}

/** Holds nothing that a user wrote. */
function page(source: string, style: string, script: string): string {
  return `<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${source}; script-src ${source}">
  <link rel="stylesheet" href="${style}">
</head>
<body>
  <header>
    <div id="headline"></div>
    <div id="why"></div>
    <nav>
      <input id="filter" type="search" placeholder="Filter by place or transition" aria-label="Filter">
      <input id="expression" placeholder="Add an expression as a column" aria-label="Expression">
      <label><input id="charted" type="checkbox" checked> Chart</label>
      <button id="play">Play on the net</button>
    </nav>
    <div id="notice" role="status"></div>
  </header>
  <main>
    <section id="steps" tabindex="0" role="grid" aria-label="Steps">
      <div id="columns" class="row" role="row"></div>
      <div id="rows"></div>
    </section>
    <section id="marking" aria-label="Marking"></section>
    <section id="chart" aria-label="Sequence chart"></section>
  </main>
  <script src="${script}"></script>
</body>
</html>`;
}
