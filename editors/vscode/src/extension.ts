// The entry point: wires the server to the views and commands.

import * as vscode from "vscode";
import { debug, registerDebugger } from "./debugger";
import { isModel, startProperties } from "./foreign";
import { NetView } from "./netView";
import { inert, Server } from "./server";
import { registerStatus } from "./status";
import { PropertyTests } from "./tests";
import { TracePanel } from "./tracePanel";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = (running = new Server(context));
  const view = new NetView(context, server);
  const traces = new TracePanel(context, server, view);
  const onModel = (name: string, run: (uri: vscode.Uri, property?: string) => Promise<void>) =>
    vscode.commands.registerCommand(name, async (given?: vscode.Uri | string, property?: unknown) => {
      const active = vscode.window.activeTextEditor?.document;
      const meant = given ?? (isModel(active) ? active.uri : (view.model ?? traces.model));
      if (!meant) return void vscode.window.showInformationMessage("Open a Tessera model first.");
      if (!(await server.isAvailable())) return;
      const uri = typeof meant === "string" ? vscode.Uri.parse(meant) : meant;
      await run(uri, typeof property === "string" ? property : undefined);
    });
  context.subscriptions.push(
    server,
    view,
    traces,
    new PropertyTests(server),
    registerStatus(server),
    registerDebugger(server),
    vscode.commands.registerCommand("tessera.restart", () => server.restart()),
    onModel("tessera.showNet", (uri) => view.show(uri)),
    onModel("tessera.startProperties", (uri) => startProperties(server, uri)),
    onModel("tessera.playTrace", async (uri, property) => {
      const choice = property ? { property } : await pickTrace(server, uri);
      if (choice) await view.show(uri, choice.property);
      await traces.sharePosition();
    }),
    onModel("tessera.openTrace", async (uri, property) => {
      const chosen = property ?? (await pickProperty(server, uri));
      if (chosen) traces.show(uri, chosen);
    }),
    onModel("tessera.debug", async (uri, property) => {
      const choice = property ? { property } : await pickTrace(server, uri);
      if (choice) await debug(server, uri, choice.property);
    }),
  );
  await server.restart();
}

export function deactivate(): Promise<void> | undefined {
  return running?.stop();
}

function traced(server: Server, uri: vscode.Uri): (vscode.QuickPickItem & { property: string })[] {
  return (server.verdicts(uri)?.properties ?? [])
    .filter(({ steps }) => steps !== null)
    .map(({ name, text }) => ({ label: inert(name), description: inert(text), property: name }));
}

async function pickTrace(server: Server, uri: vscode.Uri): Promise<{ property?: string } | undefined> {
  const items = traced(server, uri);
  if (items.length === 0) return {};
  const free = { label: "Initial marking", description: "play freely", property: undefined };
  return vscode.window.showQuickPick([...items, free], { placeHolder: "Which trace?" });
}

async function pickProperty(server: Server, uri: vscode.Uri): Promise<string | undefined> {
  const items = traced(server, uri);
  if (items.length === 0) void vscode.window.showInformationMessage("No property of this model has a trace.");
  if (items.length <= 1) return items[0]?.property;
  return (await vscode.window.showQuickPick(items, { placeHolder: "Which trace?" }))?.property;
}
