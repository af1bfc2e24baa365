// The net view's panel. It owns the game that is played; the page only draws scenes and sends wishes.

import { basename } from "node:path";
import * as vscode from "vscode";
import type { Folding, Location, Net, Pick, Play, Position, Scene, Wish } from "./protocol";
import type { Server } from "./server";

const BLANK: Scene = {
  net: null,
  play: null,
  start: [],
  steps: [],
  position: 0,
  loopStart: null,
  headline: "",
  why: [],
  notice: "",
};

export class NetView implements vscode.Disposable {
  model: vscode.Uri | undefined;
  private panel: vscode.WebviewPanel | undefined;
  private scene = BLANK;
  /** The property whose trace is followed, until the user leaves it. */
  private property: string | undefined;
  /** Where a net that is too big is looked at: the cursor, or the transition that fires next. */
  private focus: { position?: Position; near?: string } = {};
  private folding: Folding = { except: [] };
  /** The drawing of the whole net, which no move changes. */
  private drawing: Promise<Net | null> | undefined;
  private refreshes = 0;
  private readonly listeners: vscode.Disposable[];
  private readonly seeks = new vscode.EventEmitter<{
    model: vscode.Uri;
    property: string;
    position: number;
  }>();
  /** Fires when the user moves along a property's trace. */
  readonly onDidSeek = this.seeks.event;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly server: Server,
  ) {
    const isShown = (uri: vscode.Uri): boolean => uri.toString() === this.model?.toString();
    this.listeners = [
      server.onDidChange((uri) => isShown(uri) && this.redraw()),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor, selections: [selection] }) => {
        if (!isShown(textEditor.document.uri) || !selection) return;
        this.focus = { position: { line: selection.active.line, character: selection.active.character } };
        if (this.scene.net && this.scene.net.total > this.scene.net.shown) void this.refresh();
      }),
    ];
  }

  async show(model: vscode.Uri, property?: string): Promise<void> {
    if (model.toString() !== this.model?.toString()) this.folding = { except: [] };
    this.drawing = undefined;
    this.model = model;
    this.property = property;
    this.scene = BLANK;
    const cursor = vscode.window.visibleTextEditors.find(({ document }) => document.uri.path === model.path);
    const at = cursor?.selection.active;
    this.focus = at ? { position: { line: at.line, character: at.character } } : {};
    this.panel ??= this.open();
    this.panel.title = `Net of ${basename(model.path)}`;
    this.panel.reveal(undefined, true);
    await this.refresh();
  }

  /** Nothing unless the view follows this trace. */
  positionIn(model: vscode.Uri, property: string): number | undefined {
    const follows = model.toString() === this.model?.toString() && property === this.property;
    return follows ? this.scene.position : undefined;
  }

  /** Does nothing unless the view follows this trace. */
  async seek(model: vscode.Uri, property: string, position: number): Promise<void> {
    if (this.positionIn(model, property) !== undefined) await this.grant({ kind: "seek", position });
  }

  dispose(): void {
    this.panel?.dispose();
    for (const listener of this.listeners) listener.dispose();
  }

  private open(): vscode.WebviewPanel {
    const dist = vscode.Uri.joinPath(this.context.extensionUri, "dist");
    const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const options = { enableScripts: true, localResourceRoots: [dist] };
    const panel = vscode.window.createWebviewPanel("tessera.net", "Net", place, options);
    const link = (name: string): string =>
      panel.webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
    panel.webview.html = page(panel.webview.cspSource, link("view.css"), link("view.js"));
    panel.webview.onDidReceiveMessage((wish: Wish) => {
      void this.grant(wish);
      const { model, property, scene } = this;
      if (model && property && (wish.kind === "seek" || wish.kind === "fire"))
        this.seeks.fire({ model, property, position: scene.position });
    });
    panel.onDidDispose(() => (this.panel = this.model = undefined));
    return panel;
  }

  private async grant(wish: Wish): Promise<void> {
    const { net, start, steps, position } = this.scene;
    if (wish.kind === "reveal") return reveal(wish.location);
    if (wish.kind === "fold") return this.redraw({ all: wish.all, except: [] });
    if (wish.kind === "toggle") return this.redraw(toggled(this.folding, wish.box));
    if (wish.kind === "reset" || wish.kind === "pick") {
      this.property = undefined;
      this.scene = { ...BLANK, net, start };
    } else if (wish.kind === "seek") {
      this.scene = { ...this.scene, position: wish.position };
      this.focus = { near: (steps[wish.position] ?? steps.at(-1))?.move.transition };
    } else if (wish.kind === "fire") {
      if (JSON.stringify(wish.step.move) !== JSON.stringify(steps[position]?.move)) {
        this.property = undefined;
        this.scene = { ...BLANK, net, start, steps: [...steps.slice(0, position), wish.step] };
      }
      this.scene = { ...this.scene, position: position + 1 };
    }
    await this.refresh(wish.kind === "pick" ? wish.pick : undefined);
  }

  private async refresh(pick?: Pick): Promise<void> {
    const turn = ++this.refreshes;
    const scene = this.model && (await this.nextScene(this.model, pick));
    if (!scene || turn !== this.refreshes) return;
    this.scene = scene;
    await this.panel?.webview.postMessage(scene);
  }

  private redraw(folding = this.folding): Promise<void> {
    this.folding = folding;
    this.drawing = undefined;
    return this.refresh();
  }

  private async draw(model: vscode.Uri): Promise<Net | null> {
    const asked = { ...this.focus, folding: this.folding };
    const net = await (this.drawing ??= this.server.request<Net>("tessera/drawing", model, asked));
    if (!net || net.shown < net.total) this.drawing = undefined;
    return net;
  }

  private async nextScene(model: vscode.Uri, pick?: Pick): Promise<Scene> {
    let scene = { ...this.scene, notice: "" };
    const net = await this.draw(model);
    if (!net) {
      const notice = this.server.verdicts(model) ? "The model has errors." : "The model is not open.";
      return { ...scene, play: null, headline: "", why: [], notice };
    }
    if (this.property) {
      // A trace is told only while its verdict belongs to the text.
      const trace = await this.server.trace(model, this.property);
      const now = this.server.verdicts(model)?.properties.find(({ name }) => name === this.property);
      // Its steps outlast an edit, to be tried on the new net, but not a verdict that has none.
      if (!trace && (now?.state === "holds" || now?.state === "violated")) scene = BLANK;
      if (trace) scene = { ...scene, start: [] };
      scene = { ...scene, ...(trace ?? { headline: `${this.property}: ${now?.text ?? "gone"}`, why: [] }) };
    }
    const moves = scene.steps.slice(0, scene.position).map(({ move }) => move);
    const play = await this.server.request<Play>("tessera/play", model, { moves, start: scene.start, pick });
    const start = play?.start ?? scene.start;
    return { ...scene, net, play, start, position: play?.played ?? 0, notice: play?.problem ?? "" };
  }
}

function toggled({ all, except }: Folding, box: string): Folding {
  return { all, except: except.includes(box) ? except.filter((name) => name !== box) : [...except, box] };
}

export async function reveal({ uri, range: { start, end } }: Location): Promise<void> {
  const target = vscode.Uri.parse(uri);
  const editors = vscode.window.visibleTextEditors;
  const editor = editors.find(({ document }) => document.uri.toString() === target.toString()) ?? editors[0];
  const selection = new vscode.Range(start.line, start.character, end.line, end.character);
  await vscode.window.showTextDocument(target, { viewColumn: editor?.viewColumn ?? 1, selection });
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
    <div><span id="headline"></span> <span id="notice" role="status"></span></div>
    <nav>
      <span id="folding" hidden>
        <button id="fold" title="Close every box">Fold</button>
        <button id="unfold" title="Open every box">Unfold</button>
      </span>
      <button id="zoom-in" title="Zoom in">+</button>
      <button id="zoom-out" title="Zoom out">−</button>
      <button id="fit" title="Show the whole net">Fit</button>
    </nav>
  </header>
  <main>
    <svg id="canvas" aria-label="The net"><g id="drawing"></g></svg>
    <div id="choices" role="menu" hidden></div>
  </main>
  <footer>
    <div id="start" hidden></div>
    <div id="controls">
      <button id="back" title="Step back">Back</button>
      <button id="forward" title="Step forward">Step</button>
      <button id="run" title="Play the trace">Play</button>
      <input id="slider" type="range" min="0" aria-label="Step of the trace">
      <span id="count"></span>
      <button id="reset" title="Forget the trace and start over">Reset</button>
    </div>
    <div id="story"></div>
  </footer>
  <script src="${script}"></script>
</body>
</html>`;
}
