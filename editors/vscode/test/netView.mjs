// The net view on nets with boxes, and the nets of other tools.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { Editor } from "./editor.mjs";

const data = (name) => readFileSync(join(import.meta.dirname, "../../../tests/data", name), "utf8");
const MODELS = {
  "drawn.pnml": data("formats/drawn.pnml"),
  "shop.cpn": data("formats/shop.cpn"),
  "broken.net": "pl P (1)\ntr t P*x -> P\n",
};

const editor = new Editor();
before(() => editor.start(MODELS));
after(() => editor.end());

async function showNet(file) {
  await editor.command("View: Close All Editors");
  await editor.open(file);
  await editor.command("Tessera: Show Net");
}

test("a PNML file is drawn as its author did, analysed, and given properties", async () => {
  await showNet("drawn.pnml");
  const left = await (await editor.see(".place", "Done", editor.net)).boundingBox();
  const right = await (await editor.see(".place", "Ready", editor.net)).boundingBox();
  assert.ok(left.x < right.x && Math.abs(left.y - right.y) < 2);
  await editor.click(".enabled", "work", editor.net);
  await editor.see(".marked", "Done", editor.net);
  await editor.command("View: Close All Editors");
  await editor.open("drawn.pnml");
  await editor.command("Tessera: Analyze");
  await editor.see("li", "Markings: 2", editor.net);
  await editor.command("View: Close All Editors");
  await editor.open("drawn.pnml");
  await editor.command("Tessera: Start a Properties File");
  await editor.see(".view-line", /import."drawn.pnml"/);
  await editor.see(".codelens-decoration a", "violated in 1 step");
});

test("a mistake in a net of Tina's is underlined", async () => {
  await editor.command("View: Close All Editors");
  await editor.open("broken.net");
  await editor.see(".squiggly-error");
});

test("a page of CPN Tools is a box", async () => {
  await showNet("shop.cpn");
  await editor.see(".transition", "Pay", editor.net);
  await editor.click(".unfolded .name", "Checkout", editor.net);
  await editor.see(".folded", "Checkout", editor.net);
  assert.equal(await editor.net.locator(".transition", { hasText: "Pay" }).count(), 0);
});

test("instances unfold, and the game goes on inside", async () => {
  await showNet("leak.tess");
  await editor.see(".folded", "Out: false", editor.net);
  await editor.photograph("leak folded");
  await editor.click(".folded.enabled", "level_high", editor.net);
  await editor.click(".transition.enabled", "sample", editor.net);
  await editor.click("#choices button", "new = true", editor.net);
  await editor.see(".folded.enabled", "level_confirmed", editor.net);
  await editor.click("#unfold", "Unfold", editor.net);
  await editor.see(".unfolded", "drain", editor.net);
  const copies = await editor.net.locator(".copy[aria-label=Scan]").count();
  assert.equal(copies, await editor.net.locator(".transition").count());
  await editor.photograph("leak unfolded");
});
