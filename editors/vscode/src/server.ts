// Finds and runs the language server, and keeps the verdicts that it announces.

import { execFile } from "node:child_process";
import { homedir } from "node:os";
import { promisify } from "node:util";
import * as vscode from "vscode";
import {
  CloseAction,
  ErrorAction,
  LanguageClient,
  type LanguageClientOptions,
  State,
} from "vscode-languageclient/node";
import { isModel, shareForeignNets } from "./foreign";
import { repeatingLostRefreshes } from "./inlayHints";
import type { Trace, Verdicts } from "./protocol";
import { askForSweep } from "./sweep";

/** A server that ends this often within so many milliseconds is not started again. */
const MOST_CRASHES = 5;
const CRASH_MEMORY = 180_000;

/** Only logs its errors. They speak of connections, where the cause is a missing or failing program. */
class QuietClient extends LanguageClient {
  override error(message: string, data?: unknown): void {
    super.error(message, data, false);
  }
}

export class Server implements vscode.Disposable {
  private client: LanguageClient | undefined;
  private starting: Promise<void> = Promise.resolve();
  private crashes: number[] = [];
  private readonly known = new Map<string, Verdicts>();
  private readonly changes = new vscode.EventEmitter<vscode.Uri>();
  private readonly log = vscode.window.createOutputChannel("Tessera");
  /** Fires when a document has been analysed, has new verdicts, or is closed. */
  readonly onDidChange = this.changes.event;

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.forget(uri)),
      vscode.workspace.onDidChangeConfiguration((change) => {
        if (change.affectsConfiguration("tessera.server.path")) void this.restart();
      }),
    );
  }

  /** The manifest makes VS Code withhold an untrusted workspace's value of the setting. */
  get program(): string {
    const chosen = vscode.workspace.getConfiguration("tessera").get<string>("server.path");
    const carried = process.platform === "win32" ? "dist/tessera.exe" : "dist/tessera";
    return chosen ? chosen.replace(/^~(?=[/\\])/, homedir) : this.context.asAbsolutePath(carried);
  }

  verdicts(uri: vscode.Uri): Verdicts | undefined {
    return this.known.get(uri.toString());
  }

  restart(): Promise<void> {
    this.starting = this.starting.then(() => this.stop()).then(() => this.start());
    return this.starting;
  }

  /** Tries to start a server that is not running, which tells the user why it cannot. */
  async isAvailable(): Promise<boolean> {
    await this.starting;
    if (!this.client?.isRunning()) await this.restart();
    return this.client?.isRunning() ?? false;
  }

  /** Nothing while there is no server. */
  async request<T>(method: string, uri: vscode.Uri, rest: object = {}): Promise<T | null> {
    await this.starting;
    if (!this.client?.isRunning()) return null;
    return this.client.sendRequest<T | null>(method, { uri: uri.toString(), ...rest });
  }

  trace(uri: vscode.Uri, property: string): Promise<Trace | null> {
    return this.request<Trace>("tessera/trace", uri, { property });
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    await client?.dispose().catch((error: unknown) => this.log.appendLine(String(error)));
  }

  dispose(): void {
    this.changes.dispose();
    this.log.dispose();
  }

  private forget(uri: vscode.Uri): void {
    if (this.known.delete(uri.toString())) this.changes.fire(uri);
  }

  private async start(): Promise<void> {
    try {
      await promisify(execFile)(this.program, ["--version"], { timeout: 10_000 });
      this.client = this.connect();
      await this.client.start();
    } catch (error) {
      this.log.appendLine(String(error));
      void this.complain();
    }
  }

  /** Restarts by the same way as the first start, so that a program that is gone gets the same message. */
  private recover(): void {
    const now = Date.now();
    this.crashes = [...this.crashes.filter((time) => now - time < CRASH_MEMORY), now];
    if (this.crashes.length < MOST_CRASHES) return void this.restart();
    void vscode.window.showErrorMessage("Tessera's server keeps ending. The output “Tessera” has its log.");
  }

  private connect(): LanguageClient {
    let hasRun = false;
    const options: LanguageClientOptions = {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "tessera" })),
      initializationOptions: () => vscode.workspace.getConfiguration("tessera"),
      synchronize: { configurationSection: "tessera" },
      outputChannel: this.log,
      initializationFailedHandler: () => false,
      errorHandler: {
        error: () => ({ action: ErrorAction.Continue }),
        closed: () => {
          if (hasRun && this.client === client) this.recover();
          return { action: CloseAction.DoNotRestart };
        },
      },
      // The links in the hover of a trace.
      markdown: {
        isTrusted: {
          enabledCommands: [
            "tessera.openTrace",
            "tessera.playTrace",
            "tessera.debug",
            "tessera.keepScenario",
          ],
        },
      },
      middleware: {
        // VS Code lists related information above the hover, where a trace's steps would push its story out of sight.
        handleDiagnostics: (uri, diagnostics, next) => {
          for (const found of diagnostics)
            if (["V0001", "V0002"].includes(String(found.code))) found.relatedInformation = [];
          next(uri, diagnostics);
        },
        provideInlayHints: repeatingLostRefreshes(
          (uri) => this.verdicts(uri),
          (document) =>
            client.getFeature("textDocument/inlayHint").getProvider(document)?.onDidChangeInlayHints.fire(),
        ),
        executeCommand: (command, args, next): unknown => {
          if (command === "tessera.showTrace")
            return vscode.commands.executeCommand("tessera.playTrace", ...args);
          if (command === "tessera.sweep" && args.length === 0)
            return askForSweep().then((asked): unknown => asked && next(command, asked));
          // From the palette a command has no arguments, and these two are too costly for every open file.
          const active = vscode.window.activeTextEditor?.document;
          const isForOne = args.length === 0 && ["tessera.analyze", "tessera.tune"].includes(command);
          return next(command, isForOne && isModel(active) ? [active.uri.toString()] : args);
        },
        window: {
          // The server only ever shows its reports, which are Markdown.
          showDocument: async ({ uri }) => {
            await vscode.commands.executeCommand("markdown.showPreviewToSide", vscode.Uri.parse(uri));
            return { success: true };
          },
        },
      },
    };
    const client: LanguageClient = new QuietClient(
      "tessera",
      "Tessera",
      { command: this.program, args: ["lsp"] },
      options,
    );
    let sharing: vscode.Disposable | undefined;
    client.registerFeature({
      fillClientCapabilities: () => undefined,
      initialize: () => (sharing = shareForeignNets(client)),
      getState: () => ({ kind: "static" }),
      clear: () => void sharing?.dispose(),
    });
    client.registerFeature({
      fillClientCapabilities: (capabilities) =>
        (capabilities.experimental = { tesseraVerdicts: true, tesseraTraceLinks: true }),
      initialize: () => undefined,
      getState: () => ({ kind: "static" }),
      clear: () => undefined,
    });
    client.onNotification("tessera/verdicts", (verdicts: Verdicts) => {
      const uri = vscode.Uri.parse(verdicts.uri);
      this.known.set(uri.toString(), verdicts);
      this.changes.fire(uri);
    });
    client.onDidChangeState(({ newState }) => {
      hasRun ||= newState === State.Running;
      void vscode.commands.executeCommand("setContext", "tessera.isRunning", newState === State.Running);
      if (newState === State.Stopped) for (const uri of this.known.keys()) this.forget(vscode.Uri.parse(uri));
    });
    return client;
  }

  private async complain(): Promise<void> {
    const message =
      `Tessera's server cannot be run from ${inert(this.program)}. Set "tessera.server.path" to a tessera ` +
      "program, or clear it to use the one that comes with the extension built for this platform.";
    if (await vscode.window.showErrorMessage(message, "Open Settings")) {
      await vscode.commands.executeCommand("workbench.action.openSettings", "tessera.server.path");
    }
  }
}

/** VS Code makes links and icons of some text in messages and labels. */
export function inert(text: string): string {
  return text.replace(/([\]$])\(/g, "$1\u200b(");
}
