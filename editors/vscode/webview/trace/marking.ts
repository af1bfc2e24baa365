// The marking at the chosen step, as values that unfold. What the step changed is marked and open.

import type { Part } from "../../src/traceProtocol";
import { byId, html } from "../dom";

const SIGNS = { added: "+", removed: "−", changed: "•" };
/** The parts that the user has folded or unfolded, which stay so from step to step. */
const chosen = new Map<string, boolean>();

function span(name: string, text: string): HTMLElement {
  const element = html("span", text);
  element.className = name;
  return element;
}

function tree(part: Part, above: string): HTMLElement {
  const { label, text, old, change, parts, omitted } = part;
  const hasChangesInside = parts.some((inner) => inner.change);
  const line = html(parts.length > 0 ? "summary" : "div", "");
  line.className = `part ${change ?? ""}`;
  line.title = text;
  line.append(span("sign", change ? SIGNS[change] : ""), span("label", label && `${label}: `));
  if (old !== null && !hasChangesInside) line.append(span("old", old), " → ");
  line.append(span(hasChangesInside ? "whole" : "text", text));
  if (parts.length === 0) return line;

  const path = `${above}\n${label || text}`;
  const details = document.createElement("details");
  const fill = (): void => {
    if (details.childElementCount > 1) return;
    details.append(...parts.map((inner) => tree(inner, path)));
    if (omitted > 0) details.append(span("part", `and ${omitted.toLocaleString("en")} more`));
  };
  details.append(line);
  details.open = chosen.get(path) ?? hasChangesInside;
  if (details.open) fill();
  line.addEventListener("click", () => {
    chosen.set(path, !details.open);
    fill();
  });
  return details;
}

export function showMarking(position: number, places: Part[] | undefined): void {
  const heading = html("h2", position === 0 ? "At the start" : `After step ${position.toLocaleString("en")}`);
  byId("marking").replaceChildren(...(places ? [heading, ...places.map((place) => tree(place, ""))] : []));
}
