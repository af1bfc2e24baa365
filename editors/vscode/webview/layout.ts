// Sizes the nodes and labels, and lets ELK place them.

import ELK, { type ElkExtendedEdge, type ElkNode, type ElkPoint } from "elkjs/lib/elk.bundled.js";
import type { Net, NetArc, NetNode } from "../src/protocol";

export const LINE = 15;
/** The width of a character of the view's monospaced font. */
export const CHARACTER = 7.25;
const LONGEST_LINE = 24;
const MOST_LINES = 3;

export interface Box extends ElkPoint {
  width: number;
  height: number;
}

export interface Layout {
  size: Box;
  nodes: Box[];
  arcs: { points: ElkPoint[]; label: Box | undefined }[];
}

const elk = new ELK();

/** Breaks at spaces, and ends in "…" if the text does not fit. */
export function wrap(text: string, columns = LONGEST_LINE, most = MOST_LINES): string[] {
  const pattern = new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "gu");
  const lines = (text.match(pattern) ?? []).map((line) => line.trim());
  if (lines.length <= most) return lines;
  return [...lines.slice(0, most - 1), `${lines[most - 1]?.slice(0, columns - 1)}…`];
}

export function title({ kind, name, detail }: NetNode): string {
  return kind === "place" && detail ? `${name}: ${detail}` : name;
}

export function guard({ kind, detail }: NetNode): string[] {
  return kind === "transition" && detail ? wrap(`[${detail}]`) : [];
}

function measure(lines: string[]): { width: number; height: number } {
  return { width: Math.max(0, ...lines.map((line) => line.length)) * CHARACTER, height: lines.length * LINE };
}

/** A place has room for its tokens, so that playing never moves anything. */
function size(node: NetNode): { width: number; height: number } {
  const { width, height } = measure([title(node), ...guard(node)]);
  if (node.kind === "transition") return { width: Math.max(width + 24, 64), height: height + 16 };
  return node.detail
    ? { width: Math.max(width + 40, 180), height: 3 * LINE + 12 }
    : { width: width + 36, height: 42 };
}

/** The turn at which tokens first get to each node. Drawn in that order, a net reads from the top down. */
function turns({ nodes, arcs }: Net): number[] {
  const turn = nodes.map(({ marked }): number => (marked ? 0 : -1));
  const isFed = (node: number): boolean => {
    const sources = arcs.flatMap(({ kind, place, transition }) => {
      if (kind === "give") return place === node ? [transition] : [];
      return transition === node && kind !== "unless" ? [place] : [];
    });
    const isReached = (source: number): boolean => turn[source] !== -1;
    return nodes[node]?.kind === "place" ? sources.some(isReached) : sources.every(isReached);
  };
  for (let now = 1; turn.includes(-1); now++) {
    const fed = [...turn.keys()].filter((node) => turn[node] === -1 && isFed(node));
    for (const node of fed.length > 0 ? fed : [turn.indexOf(-1)]) turn[node] = now;
  }
  return turn;
}

function edge({ place, transition, label }: NetArc, at: number, isPlaceAbove: boolean): ElkExtendedEdge {
  const [from, to] = isPlaceAbove ? [place, transition] : [transition, place];
  const { width, height } = measure(wrap(label));
  const layoutOptions = { "elk.edgeLabels.inline": "true" };
  const labels = label ? [{ text: label, width: width + 4, height, layoutOptions }] : [];
  return { id: `arc${at}`, sources: [String(from)], targets: [String(to)], labels };
}

function box({ x = 0, y = 0, width = 0, height = 0 }: Partial<Box>): Box {
  return { x, y, width, height };
}

/** In the order of the firings, unless following the arcs fits the room much better. */
export async function layOut(net: Net, room: { width: number; height: number }): Promise<Layout> {
  const turn = turns(net);
  const byTurns = await arrange(
    net,
    net.arcs.map(({ place, transition }) => Number(turn[place]) <= Number(turn[transition])),
  );
  const byArcs = await arrange(
    net,
    net.arcs.map(({ kind }) => kind !== "give"),
  );
  const scale = ({ size }: Layout): number => Math.min(1, room.width / size.width, room.height / size.height);
  return scale(byArcs) > 1.2 * scale(byTurns) ? byArcs : byTurns;
}

async function arrange(net: Net, isPlaceAbove: boolean[]): Promise<Layout> {
  const graph: ElkNode = {
    id: "net",
    layoutOptions: {
      "elk.algorithm": "layered",
      "elk.direction": "DOWN",
      "elk.edgeRouting": "ORTHOGONAL",
      "elk.layered.cycleBreaking.strategy": "DEPTH_FIRST",
      "elk.layered.nodePlacement.strategy": "NETWORK_SIMPLEX",
      "elk.layered.thoroughness": "20",
      "elk.layered.spacing.nodeNodeBetweenLayers": net.arcs.some(({ label }) => label) ? "14" : "28",
      "elk.layered.spacing.edgeNodeBetweenLayers": "14",
      "elk.layered.spacing.edgeEdgeBetweenLayers": "8",
      "elk.spacing.nodeNode": "24",
      "elk.spacing.edgeNode": "14",
    },
    children: net.nodes.map((node, at) => ({ id: String(at), ...size(node) })),
    edges: net.arcs.map((arc, at) => edge(arc, at, isPlaceAbove[at] === true)),
  };
  const placed: ElkNode = await elk.layout(graph);
  const arcs = (placed.edges ?? []).map(({ sections = [], labels = [] }, at) => {
    const points = sections.flatMap(({ startPoint, bendPoints = [], endPoint }) => [
      startPoint,
      ...bendPoints,
      endPoint,
    ]);
    const goesUp = isPlaceAbove[at] === (net.arcs[at]?.kind === "give");
    return { points: goesUp ? points.reverse() : points, label: labels.map(box)[0] };
  });
  return { size: box(placed), nodes: (placed.children ?? []).map(box), arcs };
}
