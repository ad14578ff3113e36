// Measured against planned round trips over time, with the events marked above.

import { $, changes, clock, rem, set, svg } from "./draw.js";
import { symbol } from "./events.js";

const [SHORTEST_S, LONGEST_S, GAP_S] = [30, 120, 3];
const FIRST = ["fault", "decision", "mend", "takeover", "move", "note"]; // of marks that would overlap
const changed = changes();

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

// A rare spike is cut off, or it would flatten all the rest.
function ceiling(rows) {
  const worst = rows.map((row) => row[3]).sort((a, b) => a - b);
  const usual = Math.max(1, worst[Math.floor(0.9 * worst.length)] ?? 0, ...rows.map((row) => row[4]));
  return 1.1 * Math.max(usual, Math.min(worst.at(-1) ?? 0, 2 * usual));
}

function line(rows, column, x, y) {
  const joined = (i) => i && rows[i][0] - rows[i - 1][0] < GAP_S;
  return rows.map((row, i) => `${joined(i) ? "L" : "M"}${x(row[0])} ${y(row[column])}h0`).join("");
}

function marks(events, x, unit, bottom) {
  const kept = [];
  for (const event of [...events].sort((a, b) => FIRST.indexOf(a.category) - FIRST.indexOf(b.category))) {
    if (kept.every((other) => Math.abs(x(other.at_s) - x(event.at_s)) > 0.85 * unit)) kept.push(event);
  }
  return kept.map((event) =>
    svg(
      "g",
      { class: "event", transform: `translate(${x(event.at_s)} ${0.55 * unit})` },
      svg("title", {}, event.text),
      svg("line", { class: "moment", y1: 0.5 * unit, y2: bottom - 0.55 * unit }),
      set(symbol(event), { transform: `scale(${0.4 * unit})` }),
    ),
  );
}

export function drawChart(model) {
  const { latency = [], now_s: now = 0 } = model.state;
  const { width, height } = $("chart").getBoundingClientRect();
  if (!changed(Math.ceil(now), latency.at(-1), model.eventsSeen, width, height)) return;
  const unit = rem();
  const end = Math.max(Math.ceil(now), SHORTEST_S);
  const start = Math.max(0, end - LONGEST_S);
  const rows = latency.filter(([at]) => at >= start);
  const highest = ceiling(rows);
  const [left, right] = [(highest < 1000 ? 2.1 : 3.1) * unit, width - 6 * unit];
  const [top, bottom] = [1.3 * unit, height - 1.3 * unit];
  const x = (seconds) => left + ((right - left) * (seconds - start)) / (end - start);
  const y = (ms) => bottom - (bottom - top) * Math.min(ms / highest, 1);
  const text = (words, attributes) => svg("text", attributes, words);

  const parts = [];
  for (let ms = 0, step = roundStep(highest / 4.5); ms <= highest; ms += step) {
    parts.push(svg("line", { class: "grid", x1: left, x2: right, y1: y(ms), y2: y(ms) }));
    parts.push(text(+ms.toFixed(2), { x: left - 0.4 * unit, y: y(ms), "text-anchor": "end" }));
  }
  const every = end - start > 60 ? 30 : 10;
  for (let at = Math.ceil(start / every) * every; at <= end; at += every) {
    parts.push(text(clock(at), { x: x(at), y: bottom + 0.8 * unit, "text-anchor": "middle" }));
  }
  parts.push(...marks(model.events.filter((event) => event.at_s >= start), x, unit, bottom));
  for (const [column, name] of [[2, "planned"], [4, "planned"], [1, "measured"], [3, "measured"]]) {
    parts.push(svg("path", { class: name, d: line(rows, column, x, y) }));
  }
  if (rows.length) {
    const [, mean, , worst] = rows.at(-1);
    const last = (name, ms, at) =>
      text(`${name} ${ms.toFixed(ms < 100 ? 1 : 0)}`, { class: "last", x: right + 0.5 * unit, y: at });
    const below = Math.max(y(mean), top + unit);
    parts.push(last("mean", mean, below), last("worst", worst, Math.min(y(worst), below - unit)));
  }
  $("chart").replaceChildren(...parts);
}
