// Builds the server and the extension, and packs both into tessera.vsix for this platform.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { writeNotices } from "./notices.mjs";

process.chdir(import.meta.dirname);
const profile = `--profile=${process.env.TESSERA_PROFILE ?? "release"}`;
const cargo = ["build", "--locked", profile, "-p", "tessera", "--message-format=json-render-diagnostics"];
const messages = execFileSync("cargo", cargo, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
const server = messages
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line).executable)
  .findLast(Boolean);

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
copyFileSync(server, `dist/${basename(server)}`);

const common = { bundle: true, minify: true, outdir: "dist", metafile: true };
const bundles = [
  await build({ ...common, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] }),
  await build({ ...common, entryPoints: ["webview/view.ts", "webview/view.css"] }),
  await build({ ...common, entryPoints: ["webview/trace/trace.ts", "webview/trace/trace.css"] }),
];
const bundled = bundles.flatMap((bundle) => Object.keys(bundle.metafile.inputs));
writeNotices("dist/notices", bundled);
await createVSIX({
  packagePath: "tessera.vsix",
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
