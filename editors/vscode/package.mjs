// Builds the server and the extension, and packs both into tessera.vsix for this platform.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

process.chdir(import.meta.dirname);
const cargo = ["build", "--locked", "--release", "-p", "tessera", "--message-format=json-render-diagnostics"];
const messages = execFileSync("cargo", cargo, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
const server = messages
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line).executable)
  .findLast(Boolean);

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
copyFileSync(server, `dist/${basename(server)}`);
copyFileSync("node_modules/vscode-languageclient/License.txt", "dist/LICENSE-vscode-languageclient.txt");

const common = { bundle: true, minify: true, outdir: "dist" };
await build({ ...common, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] });
await build({ ...common, entryPoints: ["webview/view.ts", "webview/view.css"] });
await build({ ...common, entryPoints: ["webview/trace/trace.ts", "webview/trace/trace.css"] });
await createVSIX({
  packagePath: "tessera.vsix",
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
