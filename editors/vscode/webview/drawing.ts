// Draws a laid-out net with its marking as SVG.

import type { ElkPoint } from "elkjs/lib/elk.bundled.js";
import type { Net, NetArc, NetNode, Play, Scene } from "../src/protocol";
import { svg } from "./dom";
import { type Box, CHARACTER, guard, type Layout, LINE, title, wrap } from "./layout";

const MOST_DOTS = 5;
const BEND = 10;

function lines(texts: string[], kind: string, x: number, top: number): SVGElement[] {
  return texts.map((text, at) => svg("text", { class: kind, x, y: top + (at + 0.5) * LINE }, text));
}

/** Moves a point from the top or bottom of a place's box onto its rounded outline. */
function ontoOutline(point: ElkPoint, { x, y, width, height }: Box): ElkPoint {
  const radius = height / 2;
  const intoCap = Math.max(0, Math.abs(point.x - x - width / 2) - (width / 2 - radius));
  const reach = Math.sqrt(Math.max(0, radius ** 2 - intoCap ** 2));
  return { x: point.x, y: y + radius + Math.sign(point.y - y - radius) * reach };
}

function rounded(points: ElkPoint[]): string {
  const toward = (from: ElkPoint, to: ElkPoint): string => {
    const share = Math.min(0.5, BEND / (Math.hypot(to.x - from.x, to.y - from.y) || 1));
    return `${from.x + (to.x - from.x) * share} ${from.y + (to.y - from.y) * share}`;
  };
  const parts = points.map((point, at) => {
    const [before, after, here] = [points[at - 1], points[at + 1], `${point.x} ${point.y}`];
    if (!before) return `M${here}`;
    return after ? `L${toward(point, before)} Q${here} ${toward(point, after)}` : `L${here}`;
  });
  return parts.join(" ");
}

function markers(): SVGElement {
  const common = { viewBox: "0 0 10 10", refX: 10, refY: 5, markerWidth: 9, markerHeight: 9 };
  const placed = { ...common, markerUnits: "userSpaceOnUse", orient: "auto-start-reverse" };
  return svg(
    "defs",
    {},
    svg("marker", { id: "arrow", ...placed }, svg("path", { d: "M0 1 L10 5 L0 9 z" })),
    svg("marker", { id: "ring", ...placed }, svg("circle", { cx: 5, cy: 5, r: 4 })),
  );
}

function drawArc(
  arc: NetArc,
  { points, label }: Layout["arcs"][number],
  place: Box,
  isNext: boolean,
): SVGElement {
  const end = arc.kind === "give" ? points.length - 1 : 0;
  const path = svg("path", {
    d: rounded(points.map((point, at) => (at === end ? ontoOutline(point, place) : point))),
    "marker-start": arc.kind === "read" ? "url(#arrow)" : "none",
    "marker-end": arc.kind === "unless" ? "url(#ring)" : "url(#arrow)",
  });
  const words = label && [
    svg("rect", { ...label }),
    ...lines(wrap(arc.label), "", label.x + label.width / 2, label.y),
  ];
  const hint = svg("title", {}, `${arc.kind} ${arc.label}`);
  return svg("g", { class: `arc ${isNext ? "next" : ""}` }, hint, path, ...(words ?? []));
}

function drawPlace(
  node: NetNode,
  { width, height }: Box,
  held: Play["marking"][number] | undefined,
): SVGElement[] {
  const { count = "0", tokens = "" } = held ?? {};
  const plain = Number(count) <= MOST_DOTS ? "●".repeat(Number(count)) : count;
  const shown = node.detail ? wrap(tokens, Math.floor((width - 26) / CHARACTER), 2) : [plain];
  const badge = svg(
    "g",
    { class: "badge", transform: `translate(${width - 4} ${height / 2})` },
    svg("rect", { x: -6 - count.length * 4, y: -9, width: 12 + count.length * 8, height: 18, rx: 9 }),
    svg("text", {}, count),
  );
  return [
    svg("title", {}, `${title(node)}\n${tokens || "empty"}`),
    svg("rect", { width, height, rx: height / 2 }),
    ...lines([title(node)], "name", width / 2, held ? 6 : (height - LINE) / 2),
    ...lines(shown, "tokens", width / 2, 6 + LINE + (node.detail && shown.length === 1 ? 5 : 0)),
    ...(held && node.detail ? [badge] : []),
  ];
}

function drawTransition(node: NetNode, { width, height }: Box, isEnabled: boolean): SVGElement[] {
  const hint = isEnabled ? "Click to fire. Ctrl-click or right-click to see the source." : "Not enabled";
  return [
    svg("title", {}, [node.name, node.detail, hint].filter(Boolean).join("\n")),
    svg("rect", { width, height, rx: 2 }),
    ...lines([node.name], "name", width / 2, 8),
    ...lines(guard(node), "guard", width / 2, 8 + LINE),
  ];
}

/** Each node's group has its index as `data-node`. */
export function draw(net: Net, layout: Layout, { play, steps, position }: Scene): SVGElement[] {
  const next = play && steps[position]?.move.transition;
  const arcs = net.arcs.flatMap((arc, at) => {
    const [route, place] = [layout.arcs[at], layout.nodes[arc.place]];
    return route && place ? [drawArc(arc, route, place, net.nodes[arc.transition]?.name === next)] : [];
  });
  const nodes = net.nodes.flatMap((node, at) => {
    const box = layout.nodes[at];
    if (!box) return [];
    const isPlace = node.kind === "place";
    const held = play?.marking.find(({ place }) => isPlace && place === node.name);
    const enabled = !isPlace && play?.enabled.some(({ move }) => move.transition === node.name) === true;
    const classes = [
      node.kind,
      held && "marked",
      enabled && "enabled",
      !isPlace && node.name === next && "next",
    ];
    const attributes = {
      class: classes.filter(Boolean).join(" "),
      transform: `translate(${box.x} ${box.y})`,
      "data-node": at,
      "aria-label": node.name,
      role: "button",
      tabindex: 0,
    };
    return [
      svg("g", attributes, ...(isPlace ? drawPlace(node, box, held) : drawTransition(node, box, enabled))),
    ];
  });
  return [markers(), ...arcs, ...nodes];
}
