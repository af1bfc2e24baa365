// The slider, its buttons, and the words about the present step.

import type { Scene, Wish } from "../src/protocol";
import { byId, paragraph } from "./dom";

const MILLISECONDS_A_STEP = 700;

export class Player {
  private readonly slider = byId("slider") as HTMLInputElement;
  private scene: Scene | undefined;
  private timer: number | undefined;

  constructor(private readonly send: (wish: Wish) => void) {
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    byId("back").addEventListener("click", () => this.seek(this.slider.valueAsNumber - 1));
    byId("forward").addEventListener("click", () => this.seek(this.following()));
    byId("run").addEventListener("click", () => this.setPlaying(this.timer === undefined));
    byId("reset").addEventListener("click", () => send({ kind: "reset" }));
  }

  show(scene: Scene): void {
    this.scene = scene;
    this.slider.max = String(scene.steps.length);
    this.slider.valueAsNumber = scene.position;
    byId("controls").hidden = scene.steps.length === 0;
    byId("count").textContent = `${scene.position} / ${scene.steps.length}`;
    byId("back").toggleAttribute("disabled", scene.position === 0);
    byId("forward").toggleAttribute("disabled", this.following() === undefined);
    byId("story").replaceChildren(...[...assigned(scene), ...story(scene)].map(paragraph));
    if (this.following() === undefined) this.setPlaying(false);
  }

  /** At the end of a lasso, the marking is that at the start of its loop. */
  private following(): number | undefined {
    const { position = 0, steps = [], loopStart = null } = this.scene ?? {};
    const from = position < steps.length ? position : (loopStart ?? position);
    return from < steps.length ? from + 1 : undefined;
  }

  private seek(position: number | undefined): void {
    if (position !== undefined) this.send({ kind: "seek", position: Math.max(0, position) });
  }

  private setPlaying(plays: boolean): void {
    clearInterval(this.timer);
    this.timer = plays ? setInterval(() => this.seek(this.following()), MILLISECONDS_A_STEP) : undefined;
    byId("run").textContent = plays ? "Pause" : "Play";
    if (plays) this.seek(this.following() ?? 0);
  }
}

function assigned({ play }: Scene): string[] {
  const all = (play?.assignments ?? []).map((each) => `${each.cell}: ${each.old} → ${each.new}`);
  return all.length > 0 ? [all.join(" · ")] : [];
}

function story({ play, steps, position, loopStart, why }: Scene): string[] {
  const next = steps[position];
  if (!play) return [];
  if (next) return [`Next: ${next.firing}${position === loopStart ? " (the loop begins here)" : ""}`];
  if (loopStart !== null && loopStart < steps.length) return [`Loops back to step ${loopStart + 1}.`, ...why];
  if (why.length > 0) return why;
  if (play.enabled.length > 0) return ["Click a highlighted transition to fire it."];
  return [play.standstill];
}
