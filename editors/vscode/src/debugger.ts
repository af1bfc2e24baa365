// Connects VS Code's debugger to `tessera dap`.

import * as vscode from "vscode";
import type { Server } from "./server";

const LAUNCH = { type: "tessera", request: "launch", name: "Token game" };

export function registerDebugger(server: Server): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.debug.registerDebugAdapterDescriptorFactory("tessera", {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(server.program, ["dap"]),
    }),
    vscode.debug.registerDebugConfigurationProvider("tessera", {
      resolveDebugConfiguration: async (_folder, given) =>
        (await server.isAvailable()) ? { ...LAUNCH, program: "${file}", ...given } : undefined,
      // Added after VS Code has replaced `${…}`, which in a user's names and values is plain text.
      resolveDebugConfigurationWithSubstitutedVariables: (_folder, given) => {
        const carried: object = given.carried ? JSON.parse(decodeURIComponent(given.carried)) : {};
        return { ...given, settings: vscode.workspace.getConfiguration("tessera"), ...carried };
      },
    }),
  );
}

/** Follows the very trace that the editor shows; if there is none yet, the adapter looks for one. */
export async function debug(server: Server, uri: vscode.Uri, property?: string): Promise<void> {
  if (uri.scheme !== "file") return void vscode.window.showInformationMessage("Save the model to debug it.");
  const trace = property ? await server.trace(uri, property) : null;
  const carried = encodeURIComponent(JSON.stringify({ program: uri.fsPath, property, trace }));
  const launch = { ...LAUNCH, program: "", carried };
  if (await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(uri), launch))
    await vscode.commands.executeCommand("workbench.view.debug");
}
