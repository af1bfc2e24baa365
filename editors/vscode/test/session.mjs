// Uses the extension as a user would, from the first counterexample to the proof.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { Editor } from "./editor.mjs";

const MARKUP = "<img src=x>";
const MODELS = {
  "odd.tess": `place '${MARKUP}' = 1; transition t { take '${MARKUP}'; }`,
  "late.tess": "place P = 1;\ninvariant kept: #P == 1;\n",
  "state.tess": `var level: int = any in 1..3;
transition up { when level < 3; level := level + 1; }
step stays_low: level < 3;
scenario climbs { fire up, up; }
`,
};

const editor = new Editor();
before(() => editor.start(MODELS));
after(() => editor.end());

function step(name, run) {
  test(name, () =>
    run(editor.page, editor.net).catch(async (error) => {
      await editor.photograph(`failed ${name}`);
      throw error;
    }),
  );
}

const EXAMPLES = [
  { file: "alternating_bit.tess", property: "keeps_delivering", node: "garble" },
  { file: "mutex.tess", property: "served", node: "leave" },
  { file: "philosophers.props.tess", property: "never_stuck", node: "then_right" },
];

for (const { file, property, node } of EXAMPLES) {
  step(`${file}: hover, net view and debugger`, async (page, net) => {
    await editor.command("View: Close All Editors");
    await editor.open(file);
    const lines = readFileSync(join(editor.folder, file), "utf8").split("\n");
    const line = lines.findIndex((text) => text.includes(` ${property}:`));
    await editor.goTo(line + 1, lines[line].indexOf(property) + 2);
    await page.keyboard.press("Control+s");
    await editor.see(".squiggly-error");
    await editor.see(".codelens-decoration a", "violated in");
    await editor.see(".codicon-testing-failed-icon");
    await editor.command("Show or Focus Hover");
    await editor.see(".monaco-hover", `${property} is violated`);
    await editor.see(".monaco-hover td");
    await editor.see(".monaco-hover a", "Keep as a scenario");
    await editor.photograph(`${file} hover`);
    await page.keyboard.press("Escape");

    await editor.click(".codelens-decoration a", "violated in");
    await editor.see(".transition", node, net);
    await editor.click("#forward", "Step", net);
    await editor.see("#count", "1 /", net);
    await editor.photograph(`${file} net dark`);
    await page.emulateMedia({ colorScheme: "light" });
    await editor.see("body.vscode-light", undefined, net);
    await editor.photograph(`${file} net light`);
    await page.emulateMedia({ colorScheme: "dark" });

    await editor.click(".tab.active:has-text('Net of') .codicon-close");
    await editor.command("Tessera: Debug a Trace or the Initial Marking");
    await editor.pick(property);
    await editor.see(".debug-call-stack .stack-frame", "1. ");
    // VS Code ignores the key until it has turned to the frame.
    await editor.see(".debug-top-stack-frame-line");
    await editor.see(".debug-variables .monaco-list-row", "Marking");
    await page.keyboard.press("F10");
    await editor.see(".debug-call-stack .stack-frame", "2. ");
    await editor.see(".debug-top-stack-frame-line");
    await editor.see(".debug-variables .monaco-list-row", "Marking");
    await editor.photograph(`${file} debugger`);
    await page.keyboard.press("Shift+F5");
    await page.locator(".debug-top-stack-frame-line").waitFor({ state: "hidden" });
    await editor.command("View: Close Primary Side Bar");
  });
}

step("a trace plays on the net, and can be left", async (page, net) => {
  await editor.command("View: Close All Editors");
  await editor.open("philosophers.props.tess");
  await editor.click(".codelens-decoration a", "violated in 5 steps");
  await editor.click("#run", "Play", net);
  await editor.see("#story", "Stuck", net);
  assert.equal(await net.locator(".enabled").count(), 0);
  await net.locator("#slider").fill("2");
  await editor.see("#count", "2 / 5", net);
  await page.setViewportSize({ width: 1700, height: 760 });
  await editor.click(".view-line span span", "never_stuck");
  await page.keyboard.press("Control+k");
  await page.keyboard.press("Control+i");
  await editor.see(".monaco-hover", "Stuck");
  await editor.photograph("front");
  await page.keyboard.press("Escape");
  await net.locator("#slider").fill("1");
  await editor.see("#count", "1 / 5", net);
  await editor.click(".enabled", "then_", net);
  await editor.see(".marked", "Eat", net);
  await editor.click(".enabled", "grab_left", net);
  await editor.click("#choices button", "grab_left", net);
  await editor.see("#count", "3 / 3", net);
  await editor.click(".place", "HasRight", net);
  await editor.see(".tab.active", "philosophers.tess");
});

step("mending the model clears the mark", async (page) => {
  await editor.open("philosophers.props.tess");
  await editor.click(".codelens-decoration a", "violated in 5 steps");
  await editor.see("#count", "0 / 5", editor.net);
  await editor.open("philosophers.tess");
  await editor.goTo(18, 99);
  await page.keyboard.insertText(" when p == ph(1);");
  await editor.goTo(13, 99);
  await page.keyboard.insertText(" when p != ph(1);");
  await editor.see(".guard", "p != ph(1)", editor.net);
  await page.keyboard.press("Control+s");
  await editor.open("philosophers.props.tess");
  await editor.see(".codelens-decoration a", "70 markings");
  await editor.see(".codelens-decoration a", "then loops");
  // Only the starving philosopher is left.
  await editor.see(".squiggly-error");
  await page.locator(".squiggly-error").nth(1).waitFor({ state: "detached" });
  await editor.see("#headline", "holds", editor.net);
  assert.ok(await editor.net.locator("#controls").isHidden(), "the counterexample is gone with the fault");
});

step("the Test Explorer has the verdicts, and debugs a failure", async () => {
  await editor.command("Testing: Focus on Test Explorer View");
  await editor.click(".test-explorer .monaco-list-row", "philosophers.props.tess");
  await editor.see(".test-explorer .monaco-list-row:has(.codicon-testing-passed-icon)", "never_stuck");
  const failed = await editor.see(
    ".test-explorer .monaco-list-row:has(.codicon-testing-failed-icon)",
    "first_is_fed",
  );
  await failed.hover();
  await editor.photograph("tests");
  await failed.locator(".codicon-testing-debug-icon").click();
  await editor.see(".debug-call-stack .stack-frame", "1. grab_");
  await editor.command("Debug: Stop");
});

step("a trace plays from its start, and steps and scenarios are tests", async (page, net) => {
  await editor.command("View: Close All Editors");
  await editor.open("state.tess");
  await editor.click(".codelens-decoration a", "violated in 1 step");
  await editor.click("#forward", "Step", net);
  await editor.see("#story", "level: 2 → 3", net);
  await net.locator("#start select").selectOption("1");
  await editor.see("#story", "Click a highlighted", net);
  await editor.click(".enabled", "up", net);
  await editor.see("#story", "level: 1 → 2", net);
  await editor.command("Testing: Focus on Test Explorer View");
  await editor.click(".test-explorer .monaco-list-row", "state.tess");
  await editor.see(".test-explorer .monaco-list-row:has(.codicon-testing-failed-icon)", "stays_low");
  await editor.see(".test-explorer .monaco-list-row:has(.codicon-testing-passed-icon)", "climbs");
});

step("names stay text in the net view", async (page, net) => {
  await editor.command("View: Close All Editors");
  await editor.open("odd.tess");
  await editor.command("Tessera: Show Net");
  await editor.see(".place", MARKUP, net);
  assert.equal(await net.locator("img").count(), 0);
});

step("places show pumps and invariants, and the report opens", async (page, webview) => {
  await editor.command("View: Close All Editors");
  await editor.open("queue.tess");
  await editor.see(".view-line", /Queue;.*unbounded,.by.repeating.arrive/);
  await editor.command("Tessera: Analyze");
  await editor.see("li", "Markings: infinitely many", webview);
  await editor.click(".view-line span span", "Busy");
  await page.keyboard.press("Control+k");
  await page.keyboard.press("Control+i");
  await editor.see(".monaco-hover", "Always #Idle + #Busy == 1");
  await editor.photograph("analysis");
  await page.keyboard.press("Escape");
});

step("a bound that overtakes the first inlay hints is shown", async () => {
  await editor.command("View: Close All Editors");
  const program = join(import.meta.dirname, "slowHints.mjs");
  editor.configure({ "tessera.server.path": program, "tessera.verify": "command" });
  await editor.open("late.tess");
  await editor.see(".notification-toast", "Hints are held");
  await editor.command("Tessera: Check");
  await editor.see(".view-line", /P.=.1.*≤.1/);
});

step("a missing server gets a message", async () => {
  editor.configure({ "tessera.server.path": join(editor.home, "absent") });
  await editor.see(".notification-toast", "tessera.server.path");
});
