// Paints the server's drawing of a net, with its marking, as SVG.

import type { Figure, Net, NetArc, Play, Scene } from "../src/protocol";
import { svg } from "./dom";

/** The server measures text by these two. */
const LINE = 15;
const CHARACTER = 7.25;
const MOST_DOTS = 5;

type Held = Play["marking"][number];

/** What the game adds to the drawing, by the names of the nodes. */
interface Moment {
  marking: Map<string, Held>;
  enabled: Set<string>;
  next: string | undefined;
}

/** Breaks at spaces, and ends in "…" if the text does not fit. */
function wrap(text: string, width: number, most: number): string[] {
  const columns = Math.max(2, Math.floor(width / CHARACTER));
  const pattern = new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "gu");
  const lines = (text.match(pattern) ?? []).map((line) => line.trim());
  if (lines.length <= most) return lines;
  return [
    ...lines.slice(0, most - 1),
    `${lines
      .slice(most - 1)
      .join(" ")
      .slice(0, columns - 1)}…`,
  ];
}

function lines(texts: string[], kind: string, x: number, top: number): SVGElement[] {
  return texts.map((text, at) => svg("text", { class: kind, x, y: top + (at + 0.5) * LINE }, text));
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

function drawArc({ kind, path, label, transitions }: NetArc, { next }: Moment): SVGElement {
  const line = svg("path", {
    d: path,
    "marker-start": kind === "read" ? "url(#arrow)" : "none",
    "marker-end": kind === "unless" ? "url(#ring)" : "url(#arrow)",
  });
  const isNext = transitions.some((name) => name === next);
  return svg("g", { class: isNext ? "arc next" : "arc" }, svg("title", {}, `${kind} ${label}`), line);
}

function drawLabel({ kind, label, frame, lines: texts }: NetArc): SVGElement {
  const words = lines(texts, "", frame.x + frame.width / 2, frame.y);
  return svg(
    "g",
    { class: "label" },
    svg("title", {}, `${kind} ${label}`),
    svg("rect", { ...frame, x: frame.x - 2, width: frame.width + 4, rx: 3 }),
    ...words,
  );
}

function drawPlace({ title, detail, frame: { width, height } }: Figure, held?: Held): SVGElement[] {
  const { count = "0", tokens = "" } = held ?? {};
  const plain = Number(count) <= MOST_DOTS ? "●".repeat(Number(count)) : count;
  const room = Math.floor(height / LINE) - 1;
  const shown = detail
    ? wrap(tokens.replace(/^map\{([^{}]*)\}$/, "$1"), width - height / 2 - 8, room)
    : [plain];
  const badge = svg(
    "g",
    { class: "badge", transform: `translate(${width - 4} ${height / 2})` },
    svg("rect", { x: -6 - count.length * 4, y: -9, width: 12 + count.length * 8, height: 18, rx: 9 }),
    svg("text", {}, count),
  );
  return [
    svg("title", {}, `${title}\n${tokens || "empty"}`),
    svg("rect", { width, height, rx: height / 2 }),
    ...lines([title], "name", width / 2, held ? 6 : (height - LINE) / 2),
    ...lines(shown, "tokens", width / 2, 6 + LINE + (room - shown.length) * 5),
    ...(held && detail ? [badge] : []),
  ];
}

function drawCopy({ title, frame: { width, height } }: Figure, held?: Held): SVGElement[] {
  return [
    svg("title", {}, `A copy of ${title}\n${held?.tokens ?? "empty"}`),
    svg("rect", { width, height, rx: height / 2 }),
    ...lines([title], "", width / 2, (height - LINE) / 2),
  ];
}

function drawTransition(figure: Figure, isEnabled: boolean): SVGElement[] {
  const { width, height } = figure.frame;
  const hint = isEnabled ? "Click to fire. Ctrl-click or right-click to see the source." : "Not enabled";
  return [
    svg("title", {}, [figure.name, figure.detail, hint].filter(Boolean).join("\n")),
    svg("rect", { width, height, rx: 2 }),
    ...lines([figure.title], "name", width / 2, 8),
    ...lines(figure.lines, "guard", width / 2, 8 + LINE),
  ];
}

/** A folded one shows as many of its marked places as it has room for. */
function drawBox({ kind, name, title, lines: notes, places, frame }: Figure, moment: Moment): SVGElement[] {
  const { width, height } = frame;
  const contents = places.flatMap((place) => {
    const held = moment.marking.get(place);
    const own = place.startsWith(`${name}.`) ? place.slice(name.length + 1) : place;
    return held ? [`${own}: ${held.tokens}`] : [];
  });
  const top = 8 + (1 + notes.length) * LINE;
  const room = Math.floor((height - top) / LINE);
  const fitting = contents.length > room ? [...contents.slice(0, room - 1), "…"] : contents;
  const shown = fitting.flatMap((text) => wrap(text, width - 8, 1));
  const isFolded = kind === "folded";
  return [
    svg("title", {}, [title, ...contents, `Click to ${isFolded ? "unfold" : "fold"}.`].join("\n")),
    svg("rect", { width, height, rx: 6 }),
    ...lines([`${isFolded ? "▸" : "▾"} ${title}`], "name", width / 2, 8),
    ...lines(notes, "guard", width / 2, 8 + LINE),
    ...lines(shown, "tokens", width / 2, top),
  ];
}

function drawFigure(figure: Figure, at: number, moment: Moment): SVGElement {
  const { kind, name, frame } = figure;
  const held = kind === "place" || kind === "copy" ? moment.marking.get(name) : undefined;
  const transitions = kind === "transition" ? [name] : figure.transitions;
  const isEnabled = transitions.some((own) => moment.enabled.has(own));
  const isNext = transitions.some((own) => own === moment.next);
  const attributes = {
    class: [kind, held && "marked", isEnabled && "enabled", isNext && "next"].filter(Boolean).join(" "),
    transform: `translate(${frame.x} ${frame.y})`,
    "data-figure": at,
    "aria-label": name,
    role: "button",
    tabindex: 0,
  };
  if (kind === "place") return svg("g", attributes, ...drawPlace(figure, held));
  if (kind === "copy") return svg("g", attributes, ...drawCopy(figure, held));
  if (kind === "transition") return svg("g", attributes, ...drawTransition(figure, isEnabled));
  return svg("g", attributes, ...drawBox(figure, moment));
}

/** Each figure's group has its index as `data-figure`. */
export function draw(net: Net, { play, steps, position }: Scene): SVGElement[] {
  const moment: Moment = {
    marking: new Map(play?.marking.map((held) => [held.place, held])),
    enabled: new Set(play?.enabled.map(({ move }) => move.transition)),
    next: play ? steps[position]?.move.transition : undefined,
  };
  const figures = net.figures.map((figure, at) => drawFigure(figure, at, moment));
  return [
    markers(),
    ...figures.filter((figure) => figure.matches(".unfolded")),
    ...net.arcs.map((arc) => drawArc(arc, moment)),
    ...net.arcs.filter(({ label }) => label).map(drawLabel),
    ...figures.filter((figure) => !figure.matches(".unfolded")),
  ];
}
