// Measures as lenses and hovers, means in the text, and a sweep with its plot.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { Editor } from "./editor.mjs";

const MODEL = `param N = 2;
param REPAIR = 2.0;

place Up = N;
place Down;

transition fail rate 0.1 * #Up { take Up; give Down; }
transition mend rate REPAIR { take Down; give Up; }

measure available: steady(#Up > 0);
measure enough: steady(#Up > 0) >= 0.999;
measure mttf: time_to(#Up == 0);
`;

const editor = new Editor();
before(() => editor.start({ "machines.tess": MODEL }));
after(() => editor.end());

test("a measure's value is its lens, and its hover tells how it was found", async () => {
  await editor.open("machines.tess");
  await editor.see(".codelens-decoration a", /^=\s0\.995475/);
  await editor.see(".codelens-decoration a", /violated:\s0\.995475/);
  await editor.goTo(10, 12);
  await editor.command("Show or Focus Hover");
  await editor.see(".monaco-hover", "3 markings and 4 arcs");
  await editor.photograph("measure hover");
  await editor.page.keyboard.press("Escape");
});

test("a setting shows means and throughputs", async () => {
  editor.configure({ "tessera.means": true });
  await editor.see(".view-line", /mean\s1\.9/);
  await editor.see(".view-line", /throughput\s0\.19/);
  await editor.photograph("means");
});

test("a sweep shows its table and its plot", async () => {
  await editor.command("Tessera: Sweep Parameters");
  await editor.see(".quick-input-title", "Sweep Parameters");
  await (await editor.see(".quick-input-box input")).fill("N=1..6 REPAIR=1,2");
  await editor.photograph("sweep question");
  await editor.page.keyboard.press("Enter");
  await editor.see("li", "is violated for N = 1 and 2, holds at 3 to 6 (REPAIR = 2)", editor.net);
  await editor.see("td", "0.995475", editor.net);
  const plot = await editor.see("img", undefined, editor.net);
  assert.ok(await plot.evaluate((image) => image.decode().then(() => image.naturalWidth > 500)));
  await editor.photograph("sweep");
});
