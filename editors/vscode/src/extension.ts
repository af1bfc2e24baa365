// The entry point: wires the server to the views and commands.

import * as vscode from "vscode";
import { debug, registerDebugger } from "./debugger";
import { NetView } from "./netView";
import { inert, Server } from "./server";
import { registerStatus } from "./status";
import { PropertyTests } from "./tests";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = (running = new Server(context));
  const view = new NetView(context, server);
  const onModel = (name: string, run: (uri: vscode.Uri, property?: string) => Promise<void>) =>
    vscode.commands.registerCommand(name, async (given?: vscode.Uri | string, property?: unknown) => {
      const active = vscode.window.activeTextEditor?.document;
      const meant = given ?? (active?.languageId === "tessera" ? active.uri : view.model);
      if (!meant) return void vscode.window.showInformationMessage("Open a Tessera model first.");
      const uri = typeof meant === "string" ? vscode.Uri.parse(meant) : meant;
      await run(uri, typeof property === "string" ? property : undefined);
    });
  context.subscriptions.push(
    server,
    view,
    new PropertyTests(server),
    registerStatus(server),
    registerDebugger(server),
    vscode.commands.registerCommand("tessera.restart", () => server.restart()),
    onModel("tessera.showNet", (uri) => view.show(uri)),
    onModel("tessera.playTrace", async (uri, property) => {
      const choice = property ? { property } : await pickTrace(server, uri);
      if (choice) await view.show(uri, choice.property);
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

async function pickTrace(server: Server, uri: vscode.Uri): Promise<{ property?: string } | undefined> {
  const traced = (server.verdicts(uri)?.properties ?? []).filter(({ steps }) => steps !== null);
  if (traced.length === 0) return {};
  const items = traced.map(({ name, text }) => ({
    label: inert(name),
    description: inert(text),
    property: name,
  }));
  const free = { label: "Initial marking", description: "play freely", property: undefined };
  return vscode.window.showQuickPick([...items, free], { placeHolder: "Which trace?" });
}
