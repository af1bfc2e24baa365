// The choice among several initial markings: a list of values for each part that is left open.

import type { Scene, Wish } from "../src/protocol";
import { byId, html } from "./dom";

let shown = "";

export function showStart({ play, notice }: Scene, send: (wish: Wish) => void): void {
  const parts = play?.open ?? [];
  const row = byId("start");
  row.hidden = parts.length === 0;
  // Making the lists anew would close one that is open, but a refused pick has to be undone.
  if (shown === JSON.stringify(parts) && !notice) return;
  shown = JSON.stringify(parts);
  const labels = parts.map(({ name, value, values }) => {
    const list = document.createElement("select");
    const offered = values.includes(value) ? values : [value, ...values];
    list.append(...offered.map((text) => new Option(text, text, false, text === value)));
    list.addEventListener("change", () => send({ kind: "pick", pick: { name, value: list.value } }));
    const label = html("label", `${name} `);
    label.append(list);
    return label;
  });
  row.replaceChildren(html("span", "Starts with"), ...labels);
}
