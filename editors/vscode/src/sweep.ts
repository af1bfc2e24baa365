// Asks what a sweep is to vary. The server reads the answer, and shows the table and the plot as a page.

import * as vscode from "vscode";
import { isModel } from "./foreign";

/** The last answer for each model, which is offered again. */
const answers = new Map<string, string>();

/** The arguments of `tessera.sweep` for the active model. Nothing if there is none, or the user gives up. */
export async function askForSweep(): Promise<[uri: string, ranges: string] | undefined> {
  const active = vscode.window.activeTextEditor?.document;
  if (!isModel(active)) return void vscode.window.showInformationMessage("Open a Tessera model first.");
  const uri = active.uri.toString();
  const ranges = await vscode.window.showInputBox({
    title: "Sweep Parameters",
    prompt: "Give each a range such as N=2..10, one with a step such as T=0..5:0.5, or a list.",
    placeHolder: "N=2..10 MU=0.5,1,2",
    value: answers.get(uri) ?? "",
    ignoreFocusOut: true,
  });
  if (!ranges) return undefined;
  answers.set(uri, ranges);
  return [uri, ranges];
}
