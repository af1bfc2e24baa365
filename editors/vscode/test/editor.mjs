// A real VS Code, as code-server in Chromium, with the packaged extension and a copy of the examples.
// CODE_SERVER is the folder that .ci/install-vscode filled. Pictures go to SCREENSHOTS, if it is set.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium } from "playwright-core";

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "window.autoDetectColorScheme": true,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "files.autoSave": "off",
  "debug.toolBarLocation": "docked",
  "debug.internalConsoleOptions": "neverOpen",
  "git.enabled": false,
  "telemetry.telemetryLevel": "off",
};

/** A plain string would match any label that contains it, as "Net of a.tess" does "a.tess". */
function exactly(text) {
  return new RegExp(`^${text.replace(/\W/g, "\\$&")}$`);
}

export class Editor {
  home = mkdtempSync(join(tmpdir(), "tessera-"));
  folder = join(this.home, "models");

  /** Further models are written now, since the search for files may miss those that come later. */
  async start(models = {}) {
    cpSync(join(import.meta.dirname, "../../../examples"), this.folder, { recursive: true });
    for (const [name, text] of Object.entries(models)) writeFileSync(join(this.folder, name), text);
    mkdirSync(join(this.home, "data/User"), { recursive: true });
    writeFileSync(join(this.home, "data/User/settings.json"), JSON.stringify(SETTINGS));
    const entry = join(process.env.CODE_SERVER, "node_modules/code-server/out/node/entry.js");
    const common = [
      entry,
      "--user-data-dir",
      `${this.home}/data`,
      "--extensions-dir",
      `${this.home}/extensions`,
    ];
    const env = {
      ...process.env,
      XDG_CONFIG_HOME: this.home,
      XDG_DATA_HOME: this.home,
      EXTENSIONS_GALLERY: "{}",
    };
    delete env.NODE_TEST_CONTEXT;
    execFileSync("node", [...common, "--install-extension", join(import.meta.dirname, "../tessera.vsix")], {
      env,
    });
    const offs = ["telemetry", "update-check", "proxy", "workspace-trust"].map((name) => `--disable-${name}`);
    const flags = ["--bind-addr", "127.0.0.1:0", "--auth", "none", ...offs];
    this.server = spawn("node", [...common, ...flags], {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    const address = await new Promise((resolve, reject) => {
      this.server.on("exit", () => reject(new Error("code-server ended")));
      this.server.stdout.on("data", (text) => /http:\/\/127[\d.:]+/.exec(text)?.forEach(resolve));
    });
    this.browser = await chromium.launch({
      executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
      args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    });
    this.page = await this.browser.newPage({ viewport: { width: 1440, height: 900 }, colorScheme: "dark" });
    this.page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 60_000));
    this.net = this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
    await this.page.goto(`${address}/?folder=${encodeURIComponent(this.folder)}`);
    await this.see(".explorer-item", "mutex.tess");
    await this.command("View: Close Primary Side Bar");
  }

  async end() {
    await this.browser?.close();
    if (this.server) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Waits for the first element that has the text, and gives it. */
  async see(selector, hasText, within = this.page) {
    const found = within.locator(`${selector}:visible`, { hasText }).first();
    await found.waitFor();
    return found;
  }

  async click(selector, hasText, within) {
    await (await this.see(selector, hasText, within)).click();
  }

  /** Until the list is filtered, which highlights the match, its rows may move under the pointer. */
  async pick(typed, shown = typed) {
    await (await this.see(".quick-input-box input")).fill(typed);
    await this.click(".quick-input-list .label-name:has(.highlight)", exactly(shown));
  }

  async command(title) {
    await this.page.click(".command-center-center");
    await this.pick(`>${title}`, title);
  }

  async open(name) {
    await this.page.click(".command-center-center");
    await this.pick(name);
    await this.see(".editor-group-container.active .tab.active .label-name", exactly(name));
    // The tab comes before the text, and until then keys go elsewhere.
    await this.see(`.monaco-editor.focused[data-uri$="/${name}"] .view-line`);
  }

  configure(settings) {
    mkdirSync(join(this.folder, ".vscode"), { recursive: true });
    writeFileSync(join(this.folder, ".vscode/settings.json"), JSON.stringify(settings));
  }

  async goTo(line, column) {
    await this.page.keyboard.press("Control+g");
    await (await this.see(".quick-input-box input")).fill(`:${line}:${column}`);
    await this.see(".quick-input-list .label-name", new RegExp(`^Go to line ${line}\\b`));
    await this.page.keyboard.press("Enter");
    await this.page.locator(".quick-input-widget").waitFor({ state: "hidden" });
  }

  async photograph(name) {
    if (!process.env.SCREENSHOTS) return;
    await this.page.waitForTimeout(700);
    await this.page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
  }
}
