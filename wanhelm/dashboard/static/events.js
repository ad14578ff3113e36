// The events in plain words, the newest first. A long row of moves folds into one entry.

import { $, HARM, SHAPES, changes, clock, html, icon, svg } from "./draw.js";

const SHOWN = 120;
const UNFOLDED = 2;
const FOLDING = ["migration", "takeover", "reroute"];
const LOOKS = {
  fault: [HARM, "cross"],
  mend: ["#0b6b4a", "plus"],
  move: ["#1d4f91", "arrow"],
  takeover: ["#b86e00", "bolt"],
  decision: ["#6a3fb0", "star"],
  note: ["#526272", "dot"],
};
const changed = changes();
const opened = new Set();

export function symbol(event) {
  const [colour, shape] = LOOKS[event.category];
  const path = svg("path", { d: SHAPES[shape], fill: colour });
  path.style.stroke = "none";
  return path;
}

function entry([first, ...rest]) {
  const words = html("div", {}, first.text);
  if (rest.length) {
    const key = rest.at(-1).number;
    const summary = html("summary", {}, `and ${rest.length} more ${first.kind}s`);
    const fold = html("details", {}, summary, ...rest.map((event) => html("p", {}, event.text)));
    fold.open = opened.has(key);
    fold.ontoggle = () => (fold.open ? opened.add(key) : opened.delete(key));
    words.append(fold);
  }
  const when = html("time", {}, clock(first.at_s));
  return html("li", { class: first.category }, when, icon(symbol(first)), words);
}

export function drawEvents(model) {
  if (!changed(model.eventsSeen)) return;
  const rows = [];
  for (const event of [...model.events].sort((a, b) => b.at_s - a.at_s || b.number - a.number)) {
    const last = rows.at(-1)?.at(-1);
    const folds = FOLDING.includes(event.kind) && last?.kind === event.kind;
    if (folds && last.at_s - event.at_s < 1.5) rows.at(-1).push(event);
    else rows.push([event]);
  }
  const entries = rows.flatMap((row) => (row.length > UNFOLDED ? [row] : row.map((one) => [one])));
  $("events").replaceChildren(...entries.slice(0, SHOWN).map(entry));
}
