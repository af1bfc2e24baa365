// The net view's page: shows each scene that the extension sends, and turns clicks into wishes.

import type { Scene, Step, Wish } from "../src/protocol";
import { Camera } from "./camera";
import { byId, html } from "./dom";
import { draw } from "./drawing";
import { type Layout, layOut } from "./layout";
import { Player } from "./player";
import { showStart } from "./start";

const editor = acquireVsCodeApi();
const send = (wish: Wish): void => editor.postMessage(wish);
const [canvas, drawing, choices] = [byId("canvas"), byId("drawing"), byId("choices")];
const camera = new Camera(canvas, drawing);
const player = new Player(send);
let latest: Scene | undefined;
let laidOut: { shape: string; layout: Promise<Layout> } | undefined;

async function show(scene: Scene): Promise<void> {
  const { net, play, headline, notice } = (latest = scene);
  const isPart = net && net.total > net.nodes.length;
  const part = isPart ? `${net.nodes.length} of ${net.total} nodes, those near the cursor or the step.` : "";
  byId("headline").textContent = headline;
  byId("notice").textContent =
    notice || part || (net?.total === 0 ? "There is no place or transition yet." : "");
  canvas.classList.toggle("outdated", !play);
  choices.hidden = true;
  player.show(scene);
  showStart(scene, send);
  if (!net) return drawing.replaceChildren();
  const shape = JSON.stringify([
    net.nodes.map(({ name, detail, marked }) => [name, detail, marked]),
    net.arcs,
  ]);
  if (laidOut?.shape !== shape) laidOut = { shape, layout: layOut(net, canvas.getBoundingClientRect()) };
  const layout = await laidOut.layout;
  if (latest !== scene) return;
  const focused = document.activeElement?.getAttribute("data-node");
  drawing.replaceChildren(...draw(net, layout, scene));
  if (focused) drawing.querySelector<SVGElement>(`[data-node="${focused}"]`)?.focus();
  camera.follow(layout.size);
}

function offer(steps: Step[], below: Element): void {
  const buttons = steps.map((step) => {
    const button = html("button", step.firing);
    button.addEventListener("click", () => send({ kind: "fire", step }));
    return button;
  });
  choices.replaceChildren(...buttons);
  choices.hidden = false;
  const [room, { left, bottom }] = [canvas.getBoundingClientRect(), below.getBoundingClientRect()];
  choices.style.left = `${Math.max(0, Math.min(left - room.left, room.width - choices.offsetWidth))}px`;
  choices.style.top = `${Math.max(0, Math.min(bottom - room.top, room.height - choices.offsetHeight))}px`;
  buttons[0]?.focus();
}

function choose(event: Event, wantsSource: boolean): void {
  event.preventDefault();
  choices.hidden = true;
  const element = (event.target as Element).closest("[data-node]");
  const node = element && latest?.net?.nodes[Number(element.getAttribute("data-node"))];
  if (!node) return;
  const mayFire = node.kind === "transition" && !wantsSource;
  const steps = latest?.play?.enabled.filter(({ move }) => mayFire && move.transition === node.name) ?? [];
  if (steps.length > 1) offer(steps, element);
  else if (steps[0]) send({ kind: "fire", step: steps[0] });
  else if (node.location) send({ kind: "reveal", location: node.location });
}

canvas.addEventListener("click", (event) => choose(event, event.ctrlKey || event.metaKey));
canvas.addEventListener("contextmenu", (event) => choose(event, true));
canvas.addEventListener("keydown", (event) => event.key === "Enter" && choose(event, event.ctrlKey));
choices.addEventListener("keydown", (event) => (choices.hidden = event.key === "Escape"));
byId("zoom-in").addEventListener("click", () => camera.zoom(1.25));
byId("zoom-out").addEventListener("click", () => camera.zoom(0.8));
byId("fit").addEventListener("click", () => camera.fit());
window.addEventListener("message", ({ data }: MessageEvent<Scene>) => {
  show(data).catch((error: unknown) => (byId("notice").textContent = `The net cannot be drawn: ${error}`));
});
send({ kind: "ready" });
