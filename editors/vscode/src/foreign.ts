// Nets of other tools. They keep their language: the server is told their text, and offers nothing for typing.

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { Server } from "./server";

/** Many tools write `.net` files. Tina's have a line that declares a place or a transition. */
function isForeignNet(document: vscode.TextDocument): boolean {
  if (document.uri.scheme !== "file" || document.languageId === "tessera") return false;
  if (/\.net$/i.test(document.uri.path)) return /^\s*(tr|pl)\s/m.test(document.getText());
  return /\.(pnml|cpn|pnpro|tapn|lola|ndr)$/i.test(document.uri.path);
}

export function isModel(document: vscode.TextDocument | undefined): document is vscode.TextDocument {
  return document !== undefined && (document.languageId === "tessera" || isForeignNet(document));
}

/** Keeps the server up to date with the foreign nets that are open, from now on. */
export function shareForeignNets(client: LanguageClient): vscode.Disposable {
  const shared = new Set<vscode.TextDocument>();
  const convert = client.code2ProtocolConverter;
  const tell = (event: string, params: object): void => {
    // A server that has ended is told everything again when it starts.
    client.sendNotification(`textDocument/${event}`, params).catch(() => undefined);
  };
  const open = (document: vscode.TextDocument): void => {
    if (!isForeignNet(document)) return;
    shared.add(document);
    tell("didOpen", convert.asOpenTextDocumentParams(document));
  };
  for (const document of vscode.workspace.textDocuments) open(document);
  return vscode.Disposable.from(
    vscode.workspace.onDidOpenTextDocument(open),
    vscode.workspace.onDidChangeTextDocument((event) => {
      const { document, contentChanges } = event;
      if (contentChanges.length === 0) return;
      if (!shared.has(document)) return open(document);
      tell("didChange", convert.asChangeTextDocumentParams(event, document.uri, document.version));
    }),
    vscode.workspace.onDidSaveTextDocument((document) => {
      if (shared.has(document)) tell("didSave", convert.asSaveTextDocumentParams(document));
    }),
    vscode.workspace.onDidCloseTextDocument((document) => {
      if (shared.delete(document)) tell("didClose", convert.asCloseTextDocumentParams(document));
    }),
  );
}

/** Opens the file of properties beside a model, and writes its beginning if there is none. */
export async function startProperties(server: Server, model: vscode.Uri): Promise<void> {
  const file = await server.request<{ uri: string; text: string }>("tessera/propertiesFile", model);
  if (!file) return void vscode.window.showInformationMessage("Save the model as a file first.");
  const uri = vscode.Uri.parse(file.uri);
  const exists = await vscode.workspace.fs.stat(uri).then(Boolean, () => false);
  if (!exists) await vscode.workspace.fs.writeFile(uri, Buffer.from(file.text));
  await vscode.window.showTextDocument(uri);
}
