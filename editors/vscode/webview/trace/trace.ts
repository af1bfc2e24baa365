// The trace panel's page: keeps the list, the marking and the chart at one position.

import type { Steps, TraceNews } from "../../src/traceProtocol";
import { byId, paragraph } from "../dom";
import { ask, coalesced, hear, send } from "./channel";
import { ChartPane } from "./chart";
import { StepList } from "./list";
import { showMarking } from "./marking";

const NO_TRACE = "The present text has no such trace. It comes back here if a check finds one.";

const filter = byId("filter") as HTMLInputElement;
const expression = byId("expression") as HTMLInputElement;
const charted = byId("charted") as HTMLInputElement;
const list = new StepList(choose, loaded);
const chart = new ChartPane(choose);
let position = 0;
let total = 0;
/** Whether the marking and the chart wait for the list to load. */
let areDetailsDue = true;

const showDetails = coalesced(async () => {
  const at = position;
  showMarking(at, (await ask("marking", { position: at }))?.places);
  await chart.show(at, total);
});

function goTo(wanted: number): void {
  position = wanted;
  areDetailsDue = true;
  list.select(position);
}

function choose(wanted: number): void {
  goTo(wanted);
  send({ kind: "seek", position });
}

function ending({ loopStart, total }: Steps): string[] {
  if (loopStart === null) return [];
  return [loopStart < total ? `Loops back to step ${loopStart + 1} for ever.` : "Stays at the end for ever."];
}

function loaded(steps: Steps | null): void {
  byId("headline").textContent = steps?.headline ?? "";
  byId("why").replaceChildren(...(steps ? [...steps.why, ...ending(steps)] : []).map(paragraph));
  const notices = steps ? [steps.problem, ...steps.mistakes] : [NO_TRACE];
  if (steps?.isReady === false) notices.push("Playing the trace…");
  byId("notice").replaceChildren(...notices.flatMap((text) => (text ? [paragraph(text)] : [])));
  if (steps?.isReady === false) return;
  total = steps?.total ?? 0;
  if (steps && position > total) return choose(total);
  if (areDetailsDue) showDetails();
  areDetailsDue = false;
}

filter.addEventListener("input", () => list.setFilter(filter.value));
expression.addEventListener("keydown", ({ key }) => {
  if (key !== "Enter" || !expression.value.trim()) return;
  list.addColumn(expression.value.trim());
  expression.value = "";
});
charted.addEventListener("change", () => {
  byId("chart").hidden = !charted.checked;
  showDetails();
});
byId("play").addEventListener("click", () => send({ kind: "play" }));
window.addEventListener("message", ({ data: news }: MessageEvent<TraceNews>) => {
  if (news.kind === "answer") return hear(news.id, news.result);
  if (news.kind !== "seek") chart.outdate();
  if (news.kind !== "changed") return goTo(news.position);
  areDetailsDue = true;
  list.refresh();
});
send({ kind: "ready" });
