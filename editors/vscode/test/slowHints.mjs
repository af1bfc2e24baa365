#!/usr/bin/env node
// Stands between VS Code and the real server, and lets the first verdict that holds overtake
// the inlay hints that were asked for before it.

import { spawn } from "node:child_process";
import { join } from "node:path";
import { StreamMessageReader, StreamMessageWriter } from "vscode-jsonrpc/node.js";

const server = spawn(join(import.meta.dirname, "../dist/tessera"), process.argv.slice(2));
server.on("exit", (code) => process.exit(code));

const [toServer, toEditor] = [server.stdin, process.stdout].map((pipe) => new StreamMessageWriter(pipe));
const asked = new Set();
let held = [];
let isProven = false;

new StreamMessageReader(process.stdin).listen((message) => {
  if (message.method === "textDocument/inlayHint") asked.add(message.id);
  void toServer.write(message);
});
new StreamMessageReader(server.stdout).listen((message) => {
  if (held && !message.method && asked.has(message.id)) {
    held.push(message);
    const params = { type: 3, message: "Hints are held" };
    return void toEditor.write({ jsonrpc: "2.0", method: "window/showMessage", params });
  }
  void toEditor.write(message);
  if (message.method === "tessera/verdicts" && !message.params.running) {
    isProven ||= message.params.properties.some(({ state }) => state === "holds");
  } else if (held && isProven && message.method === "workspace/inlayHint/refresh") {
    setTimeout(() => {
      for (const answer of held ?? []) void toEditor.write(answer);
      held = undefined;
    }, 500);
  }
});
