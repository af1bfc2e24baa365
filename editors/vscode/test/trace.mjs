// The trace panel, test runs, the debugger's conditions and a missing server, as a user meets them.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { Editor } from "./editor.mjs";

const MARKUP = "<img src=x>";
const MODELS = {
  // Paxos, in which a proposer ignores the votes that its quorum reports.
  "paxos.tess": `colset Acc = int with 1..3;
colset Ballot = int with 0..1;
colset Val = with none | v1 | v2;
colset Quorum = set Acc with 2..2;
colset Msg = union P1a: int + P1b: Acc * int * int * Val + P2a: int * Val + P2b: Acc * int * Val;
var top[a in Acc]: int = -1;
var voted[a in Acc]: int = -1;
var value[a in Acc]: Val = none;
set place Sent: Msg;
transition p1a(b: Ballot) { give Sent(P1a(b)); }
transition p1b(a: Acc, b: int) {
  read Sent(P1a(b)); when b > top[a];
  top[a] := b; give Sent(P1b(a, b, voted[a], value[a]));
}
transition p2a(b: Ballot, v: Val, q: Quorum) {
  when v != none; unless Sent(P2a(b, _));
  when set{a for P1b(a, c, _, _) in Sent if c == b && a in q} == q;
  give Sent(P2a(b, v));
}
transition p2b(a: Acc, b: int, v: Val) {
  read Sent(P2a(b, v)); when b >= top[a];
  top[a] := b; voted[a] := b; value[a] := v; give Sent(P2b(a, b, v));
}
fun chosen(v: Val) = exists b in Ballot, q in Quorum: forall a in q: P2b(a, b, v) in Sent;
invariant agree: !(chosen(v1) && chosen(v2));
`,
  "long.tess": `var n: int = 0;
transition '${MARKUP}' { when n < 100000; n := n + 1; }
invariant short: n < 100000;
`,
  "four.tess": `transition up(n: int) { when n < 9; take N(n); give N(n + 1); }
place N: int = 0;
invariant one: #N == 1;
invariant low: !(9 in N);
reachable five: 5 in N;
ctl ends: AF deadlock;
`,
  "endless.tess": `place P: int = 0; transition up(n: int) { take P(n); give P(n + 1); }
invariant sound: !(-1 in P);
`,
};

const editor = new Editor();
before(async () => {
  editor.configure({ "tessera.timeout": 600, "testing.automaticallyOpenTestResults": "neverOpen" });
  await editor.start(MODELS);
});
after(() => editor.end());

function step(name, run) {
  test(name, async () => {
    try {
      await editor.command("View: Close All Editors");
      await run(editor.page, editor.net);
    } catch (error) {
      await editor.photograph(`failed ${name}`);
      await editor.page.keyboard.press("Escape");
      throw error;
    }
  });
}

async function openTrace(file, property) {
  await editor.open(file);
  await editor.see(".codelens-decoration a", /violated/);
  await editor.command("Tessera: Open Trace");
  if (property) await editor.pick(property);
}

async function photographInBothThemes(name, panel) {
  await editor.photograph(`${name} dark`);
  await editor.page.emulateMedia({ colorScheme: "light" });
  await editor.see("body.vscode-light", undefined, panel);
  await editor.photograph(`${name} light`);
  await editor.page.emulateMedia({ colorScheme: "dark" });
}

async function addColumn(panel, expression) {
  await panel.locator("#expression").fill(expression);
  await panel.locator("#expression").press("Enter");
}

const CHOSEN = ".row[aria-selected=true]";

step("the panel shows changes, columns, a filter and the chart", async (page, panel) => {
  await openTrace("paxos.tess");
  await editor.see(CHOSEN, "p2b", panel);
  await editor.see("#marking .added", "P2b(", panel);
  await editor.see("#marking .part.changed", /\[\d\]: -?\d → \d/, panel);
  await editor.see("#chart .head", "Ballot 1", panel);
  await editor.see("#chart .cargo", "Sent: P1b(", panel);
  await addColumn(panel, "chosen(v1) && chosen(v2)");
  await editor.see(`${CHOSEN} .value.changed`, "true", panel);
  await photographInBothThemes("paxos", panel);
  await editor.command("View: Toggle Maximize Editor Group");
  await photographInBothThemes("paxos wide", panel);
  await editor.command("View: Toggle Maximize Editor Group");

  await addColumn(panel, "#Snet");
  await editor.see("#notice", "cannot find the place Snet", panel);
  await panel.locator("#filter").fill("p2a");
  await editor.see("#steps[aria-rowcount='3']", undefined, panel);
  await editor.click("#rows a", "p2a", panel);
  await editor.see(".statusbar-item", "Ln 15,");
  await editor.see("#chart .chosen .firing", "p2a", panel);
});

step("a lasso shares its position with the net view", async (page, panel) => {
  await openTrace("mutex.tess", "served");
  await editor.see("#why", "Loops back", panel);
  await editor.see("#chart .loop", "for ever", panel);
  await editor.see("#chart .head", "worker[1]", panel);
  await photographInBothThemes("lasso", panel);
  await editor.click("#chart [data-position='2'] .firing", undefined, panel);
  await editor.see("#marking", "After step 2", panel);
  await editor.click("#play", undefined, panel);
  await page.locator("iframe.webview").nth(1).waitFor();
  const [list, net] = [0, 1].map((at) =>
    page.frameLocator(`iframe.webview >> nth=${at}`).frameLocator("#active-frame"),
  );
  await editor.see("#count", "2 /", net);
  await editor.click("#forward", "Step", net);
  await editor.see("#marking", "After step 3", list);
  await editor.click("#rows .number", "0", list);
  await editor.see("#count", "0 /", net);
});

step("a hundred thousand steps scroll, and names stay text", async (page, panel) => {
  await openTrace("long.tess");
  await editor.see(CHOSEN, "100000", panel);
  await editor.see("#chart .head", MARKUP, panel);
  await addColumn(panel, "n * 2");
  await panel.locator("#steps").evaluate((steps) => (steps.scrollTop = steps.scrollHeight / 2));
  await editor.see("#rows .value", "100004", panel);
  assert.ok((await panel.locator(".row").count()) < 200);
  assert.equal(await panel.locator("img").count(), 0);
  await panel.locator("#steps").press("Home");
  await editor.see(CHOSEN, "start", panel);
  await panel.locator("#steps").press("ArrowDown");
  await editor.see("#marking", "n: 0 → 1", panel);
});

step("Run All is one run of every property", async () => {
  await editor.open("four.tess");
  await editor.see(".codelens-decoration a", /violated/);
  await editor.command("Testing: Focus on Test Explorer View");
  await editor.see(".result-summary", "3/4");
  await editor.command("Test: Clear All Results");
  await editor.command("Test: Run All Tests");
  await editor.see(".result-summary:has(.codicon-testing-failed-icon)", "3/4");
  await editor.photograph("run all");
});

step("a running check shows as running, and cancel stops it", async () => {
  await editor.command("Testing: Focus on Test Explorer View");
  await editor.open("endless.tess");
  await editor.see(".testing-run-glyph.codicon-modifier-spin");
  await editor.click(".sidebar .codicon-testing-cancel-icon");
  await editor.see(".codelens-decoration a", "was stopped");
  await editor.command("Test: Run All Tests");
  await editor.see(".codelens-decoration a", "running");
  await editor.see(".testing-run-glyph.codicon-modifier-spin");
  await editor.click(".sidebar .codicon-testing-cancel-icon");
  await editor.see(".codelens-decoration a", "was stopped");
});

step("a breakpoint has a condition, and a run without debugging ends", async (page) => {
  await editor.open("four.tess");
  await editor.goTo(1, 1);
  await editor.command("Debug: Add Conditional Breakpoint...");
  await editor.see(".breakpoint-widget .monaco-editor.focused");
  await page.keyboard.insertText("n == 6");
  await page.keyboard.press("Enter");
  await editor.see(".codicon-debug-breakpoint-conditional");
  await editor.command("Debug: Start Debugging");
  await editor.see(".debug-top-stack-frame-line");
  await editor.command("Debug: Continue");
  await editor.see(".debug-call-stack .stack-frame", "7. up(n = 6)");
  await editor.command("Debug: Stop");
  await page.locator(".debug-top-stack-frame-line").waitFor({ state: "hidden" });
  await editor.command("Debug: Start Without Debugging");
  await editor.command("Debug Console: Focus on Debug Console View");
  await editor.see(".repl", "Ends in N: 9");
});

step("a missing server gets one message, and so does a command that needs it", async (page) => {
  const messages = () =>
    page.locator(".notifications-center .notification-list-item-message").allTextContents();
  await editor.open("four.tess");
  await editor.command("Notifications: Clear All Notifications");
  editor.configure({ "tessera.server.path": join(editor.home, "absent") });
  await editor.see(".notification-toast", "tessera.server.path");
  await editor.command("Notifications: Show Notifications");
  await editor.see(".notifications-center", "tessera.server.path");
  assert.equal((await messages()).length, 1, String(await messages()));
  await editor.command("Notifications: Clear All Notifications");
  await editor.command("Tessera: Show Net");
  await editor.see(".notification-toast", "tessera.server.path");
  assert.equal(await page.locator(".tab", { hasText: "Net of" }).count(), 0);
});
