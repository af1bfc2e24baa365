// The sequence chart, which the server draws for the steps round the chosen one.

import type { Chart } from "../../src/traceProtocol";
import { byId, html } from "../dom";
import { ask } from "./channel";

/** A chart is drawn anew when the position comes this near to steps that it lacks. */
const EDGE = 10;

export class ChartPane {
  private readonly pane = byId("chart");
  private shown: Chart | null = null;
  private isOutdated = true;

  constructor(choose: (position: number) => void) {
    this.pane.addEventListener("click", ({ target }) => {
      const step = (target as Element).closest("[data-position]");
      if (step) choose(Number(step.getAttribute("data-position")));
    });
    this.pane.addEventListener("scroll", () => this.pinHeads());
  }

  outdate(): void {
    this.isOutdated = true;
  }

  async show(position: number, total: number): Promise<void> {
    if (this.pane.hidden) return;
    const { from = 0, to = 0 } = this.shown ?? {};
    const isCovered = (from === 0 || position > from + EDGE) && (to === total || position < to - EDGE);
    if (this.isOutdated || !isCovered) {
      this.isOutdated = false;
      this.draw(await ask("chart", { position }), total);
    }
    this.pane.querySelector(".chosen")?.classList.remove("chosen");
    const step = this.pane.querySelector(`[data-position="${position}"]`);
    step?.classList.add("chosen");
    step?.querySelector(".firing")?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (position === 0) this.pane.scrollTop = 0;
  }

  private draw(chart: Chart | null, total: number): void {
    this.shown = chart;
    if (!chart) return this.pane.replaceChildren();
    if (!chart.svg) return this.pane.replaceChildren(html("p", "Drawing the chart takes too long."));
    const picture = new DOMParser().parseFromString(chart.svg, "image/svg+xml").documentElement;
    picture.querySelector("title")?.remove();
    this.pane.replaceChildren(picture);
    if (chart.to - chart.from < total)
      this.pane.append(
        html("p", `Steps ${chart.from + 1} to ${chart.to} of ${total}, round the chosen one.`),
      );
    this.pinHeads();
  }

  /** Keeps the names of the lanes in sight. */
  private pinHeads(): void {
    const picture = this.pane.querySelector("svg");
    const scale = picture?.getScreenCTM()?.d || 1;
    picture
      ?.querySelector(".heads")
      ?.setAttribute("transform", `translate(0 ${this.pane.scrollTop / scale})`);
  }
}
