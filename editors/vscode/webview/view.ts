// The net view's page: shows each scene that the extension sends, and turns clicks into wishes.

import type { Scene, Step, Wish } from "../src/protocol";
import { Camera } from "./camera";
import { byId, html } from "./dom";
import { draw } from "./drawing";
import { Player } from "./player";
import { showStart } from "./start";

const editor = acquireVsCodeApi();
const send = (wish: Wish): void => editor.postMessage(wish);
const [canvas, drawing, choices] = [byId("canvas"), byId("drawing"), byId("choices")];
const camera = new Camera(canvas, drawing);
const player = new Player(send);
let latest: Scene | undefined;

function show(scene: Scene): void {
  const { net, play, headline, notice } = (latest = scene);
  const isPart = net && net.total > net.shown;
  const part = isPart ? `${net.shown} of ${net.total} nodes, those near the cursor or the step.` : "";
  byId("headline").textContent = headline;
  byId("notice").textContent =
    notice || part || (net?.total === 0 ? "There is no place or transition yet." : "");
  canvas.classList.toggle("outdated", !play);
  choices.hidden = true;
  player.show(scene);
  showStart(scene, send);
  byId("folding").hidden = !net?.figures.some(({ kind }) => kind === "folded" || kind === "unfolded");
  if (!net) return drawing.replaceChildren();
  const focused = document.activeElement?.getAttribute("data-figure");
  drawing.replaceChildren(...draw(net, scene));
  if (focused) drawing.querySelector<SVGElement>(`[data-figure="${focused}"]`)?.focus();
  camera.follow(net);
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
  const element = (event.target as Element).closest("[data-figure]");
  const node = element && latest?.net?.figures[Number(element.getAttribute("data-figure"))];
  if (!node) return;
  if (node.kind === "folded" || node.kind === "unfolded") return send({ kind: "toggle", box: node.name });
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
byId("fold").addEventListener("click", () => send({ kind: "fold", all: true }));
byId("unfold").addEventListener("click", () => send({ kind: "fold", all: false }));
window.addEventListener("message", ({ data }: MessageEvent<Scene>) => show(data));
send({ kind: "ready" });
