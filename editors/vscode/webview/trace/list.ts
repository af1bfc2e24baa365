// The steps as a virtual list: only the rows in sight are asked for and made.

import type { Row, Steps } from "../../src/traceProtocol";
import { byId, html } from "../dom";
import { ask, coalesced, send } from "./channel";

/** In pixels, as in the style sheet. */
const ROW = 22;
/** Rows that are kept beyond each edge. */
const SPARE = 20;

function cell(name: string, text: string): HTMLElement {
  const element = html("span", text);
  element.className = name;
  element.title = text;
  element.role = "gridcell";
  return element;
}

export class StepList {
  private readonly scroller = byId("steps");
  private readonly body = byId("rows");
  private filter = "";
  private expressions: string[] = [];
  private position = 0;
  /** Whether the next load is to bring the position into sight. */
  private follows = false;
  private steps: Steps | null = null;
  private drawn = "";
  /** Asks the server again. */
  readonly refresh = coalesced(() => this.load());

  constructor(
    private readonly choose: (position: number) => void,
    private readonly onLoad: (steps: Steps | null) => void,
  ) {
    this.scroller.addEventListener("scroll", this.refresh);
    this.scroller.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(this.refresh).observe(this.scroller);
  }

  select(position: number): void {
    this.position = position;
    this.follows = true;
    this.refresh();
  }

  setFilter(filter: string): void {
    this.filter = filter;
    this.select(this.position);
  }

  addColumn(expression: string): void {
    if (!this.expressions.includes(expression)) this.expressions = [...this.expressions, expression];
    this.refresh();
  }

  private async load(): Promise<void> {
    const { filter, expressions, position, follows } = this;
    const from = Math.max(0, Math.floor(this.scroller.scrollTop / ROW) - SPARE);
    const count = Math.ceil(this.scroller.clientHeight / ROW) + 2 * SPARE;
    const steps = await ask("steps", { filter, expressions, from, count, position });
    // The server answers with fewer rows where expressions are slow.
    while (steps && steps.rows.length < Math.min(count, steps.matching - from)) {
      const have = steps.rows.length;
      const more = await ask("steps", { filter, expressions, from: from + have, count: count - have });
      if (!more?.rows.length) break;
      steps.rows.push(...more.rows);
    }
    this.steps = steps;
    this.draw(from, expressions);
    this.onLoad(steps);
    if (steps?.isReady === false) return this.refresh();
    if (steps && follows && position === this.position && filter === this.filter) {
      this.follows = false;
      this.bringIntoSight(steps.row ?? 0);
    }
  }

  private bringIntoSight(row: number): void {
    const lowest = (row + 2) * ROW - this.scroller.clientHeight;
    this.scroller.scrollTop = Math.min(row * ROW, Math.max(this.scroller.scrollTop, lowest));
  }

  private draw(from: number, expressions: string[]): void {
    // Making the same rows anew would swallow a click that is under way.
    const picture = JSON.stringify([from, expressions, this.position, this.steps]);
    if (picture === this.drawn) return;
    this.drawn = picture;
    const { rows = [], matching = 0, total = 0 } = this.steps ?? {};
    const widths = expressions.map((text, at) => {
      const longest = Math.max(text.length + 3, ...rows.map(({ values }) => values[at]?.text.length ?? 0));
      return `${Math.min(longest, 30) + 2}ch`;
    });
    const firing = Math.min(44, Math.max(6, ...rows.map((row) => row.firing.length))) + 2;
    const columns = [`${String(total).length + 4}ch`, `${firing}ch`, ...widths, "minmax(24ch, 1fr)"];
    this.scroller.style.setProperty("--columns", columns.join(" "));
    this.scroller.ariaRowCount = String(matching);
    const heads = expressions.map((text) => this.head(text));
    byId("columns").replaceChildren(cell("number", "#"), cell("", "fires"), ...heads, cell("", "changes"));
    this.body.style.height = `${matching * ROW}px`;
    this.body.style.paddingTop = `${Math.min(from, matching) * ROW}px`;
    this.body.replaceChildren(...rows.map((row) => this.line(row)));
  }

  private head(expression: string): HTMLElement {
    const remove = html("button", "×");
    remove.title = "Remove the column";
    remove.addEventListener("click", () => {
      this.expressions = this.expressions.filter((other) => other !== expression);
      this.refresh();
    });
    const head = cell("expression", expression);
    head.prepend(remove);
    return head;
  }

  private line({ position, firing, changes, location, values }: Row): HTMLElement {
    const loopStart = this.steps?.loopStart ?? Infinity;
    const fires = cell("firing", location ? "" : firing);
    if (location) {
      const link = html("a", firing);
      link.title = `${firing}\nGo to the transition`;
      link.addEventListener("click", () => send({ kind: "reveal", location }));
      fires.append(link);
    }
    const readings = values.map((value) => {
      const state = value?.hasFailed ? "failed" : value?.isChanged ? "changed" : "same";
      return cell(`value ${state}`, value?.text ?? "");
    });
    const line = html("div", "");
    line.className = position > loopStart ? "row looping" : "row";
    line.role = "row";
    line.ariaSelected = String(position === this.position);
    const number = `${position === loopStart + 1 ? "↻ " : ""}${position}`;
    line.append(cell("number", number), fires, ...readings, cell("changes", changes));
    line.addEventListener("click", () => this.choose(position));
    return line;
  }

  private press(event: KeyboardEvent): void {
    if (!this.steps || event.target !== this.scroller) return;
    const { row, rows, matching } = this.steps;
    const location = rows.find(({ position }) => position === this.position)?.location;
    if (event.key === "Enter" && location) return send({ kind: "reveal", location });
    const page = Math.floor(this.scroller.clientHeight / ROW) - 1;
    const jumps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: matching,
      Home: -matching,
    };
    const jump = (jumps as Record<string, number>)[event.key];
    if (jump === undefined) return;
    event.preventDefault();
    this.steps.row = Math.max(0, Math.min(matching - 1, (row ?? 0) + jump));
    void ask("steps", { filter: this.filter, expressions: [], from: this.steps.row, count: 1 }).then(
      (found) => found?.rows[0] && this.choose(found.rows[0].position),
    );
  }
}
