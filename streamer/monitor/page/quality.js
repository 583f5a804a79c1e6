// The signal's quality over a whole session.

import { h, s } from "./dom.js";
import { FAULTS, headMap, severity, swatch } from "./electrodes.js";
import { clock, count, share } from "./format.js";
import { caption, chart, scale, timeTicks, xAxis } from "./plot.js";

const LASTING = 0.1; // a fault in this share of the windows shows on the head
const LATE_SECONDS = 5; // filters settle for less than this
const MAX_STRIPS = 8;
const [LEFT, RIGHT, ROW] = [58, 14, 16];
const HEAD_WIDTH = 210; // with its gap, as in electrodes.css

const sum = (values) => values.reduce((a, b) => a + b, 0);

/** The used electrodes, those most in need of mending first, each with its number of windows by fault. */
function worstFirst(card, { states }) {
  const used = new Set(card.electrodes.filter((each) => each.used).map((each) => each.name));
  const weight = ({ faults }) => sum(faults.map(([state, n]) => n * (severity(state) === "dead" ? 1000 : 1)));
  const entry = ([name, counts]) => ({ name, faults: Object.entries(counts).filter(([state]) => state !== "good") });
  return states.filter(([name]) => used.has(name)).map(entry).sort((a, b) => weight(b) - weight(a));
}

function strips(card, detail, width) {
  const { course } = detail.quality;
  const spells = new Map(course.channels);
  const troubled = worstFirst(card, detail.quality).filter(({ name }) => spells.has(name));
  const rows = [["Signal", course.windows], ...troubled.slice(0, MAX_STRIPS).map(({ name }) => [name, spells.get(name)])];
  const x = scale([0, Math.max(card.over ? 1 : 20, card.t, course.windows.at(-1)?.[1] ?? 0)], [LEFT, width - RIGHT]);
  const strip = ([name, own], k) => {
    const box = (start, end) => ({ x: x(start), width: Math.max(1, x(end) - x(start)).toFixed(1), y: 4 + k * ROW, height: ROW - 4 });
    const spell = ([start, end, state]) =>
      s("rect.spell", { ...box(start, end), class: k ? severity(state) : state }, s("title", `${clock(start)}–${clock(end)}: ${state}`));
    return s("g.strip", s("text.end", { x: LEFT - 6, y: 14 + k * ROW }, name), s("rect.spell", box(0, x.high)), own.map(spell));
  };
  const change = (t) => s("line.change", { x1: x(t), x2: x(t), y1: 0, y2: ROW + 4 });
  const floor = rows.length * ROW;
  const key = (kind, text) => h("span", s("svg.swatch", s("rect.spell", { class: kind, width: 14, height: 12, y: 1 })), text);
  return h("div", [
    chart(width, floor + 22, "The signal's quality over time", rows.map(strip), detail.changes.map(change), xAxis(x, { from: floor }, timeTicks(x), clock)),
    h("div.key", key("clean", "clean"), key("rejected", "rejected"), rows.length > 1 && [key("poor", "noisy or hum"), key("dead", "no contact")], [
      detail.changes.length > 0 && h("span", h("i.change"), count(detail.changes.length, "change point")),
      troubled.length > MAX_STRIPS && h("span", `the worst ${MAX_STRIPS} of ${troubled.length} electrodes`),
    ]),
  ]);
}

export const qualityPanel = (card, detail, width) => [
  h("header", h("h2", "Quality over time")),
  detail?.quality.windows ? strips(card, detail, width) : h("p.placeholder", "The first window is yet to come."),
];

/** The cap with each electrode's commonest fault, where that lasted. */
function overall(card, electrodes, windows) {
  const lasting = electrodes.filter(({ faults }) => sum(faults.map(([, n]) => n)) >= LASTING * windows);
  const states = new Map(lasting.map(({ name, faults }) => [name, faults.toSorted((a, b) => b[1] - a[1])[0][0]]));
  return { ...card, judged: true, electrodes: card.electrodes.map((each) => ({ ...each, state: states.get(each.name) ?? "good" })) };
}

/** In a line, to stand beside the result. */
export function lastingFaults(card, { quality }) {
  const { electrodes } = overall(card, worstFirst(card, quality), quality.windows);
  const named = Object.entries(FAULTS).flatMap(([state, words]) => {
    const names = electrodes.filter((each) => each.state === state).map((each) => each.name);
    return names.length ? [`${words}: ${names.length > 4 ? count(names.length, "electrode") : names.join(", ")}`] : [];
  });
  return quality.windows > 0 && (named.length ? named.map((text) => h("p", h("b", text))) : "No lasting fault");
}

export function qualitySummary(card, detail, width) {
  const { windows, causes } = detail.quality;
  if (!windows) return h("p.quiet", "It was not judged.");
  const electrodes = worstFirst(card, detail.quality);
  const line = ([state, words]) => {
    const hit = electrodes.flatMap(({ name, faults }) => faults.filter(([each]) => each === state).map(([, n]) => `${name}\u00a0${share(n, windows)}`));
    return hit.length > 0 && h("li", swatch(severity(state)), h("span", h("b", `${words}: `), hit.join(", ")));
  };
  const [rejected, placed] = [sum(causes.map(([, n]) => n)), card.electrodes.some((each) => each.place)];
  const good = electrodes.filter(({ faults }) => !faults.length).length;
  const [[first]] = detail.quality.course.windows;
  const unused = card.electrodes.filter((each) => !each.used).map((each) => each.name);
  return [
    h("p", `${rejected || "None"} of ${count(windows, "window")} ${rejected === 1 ? "was" : "were"} rejected`, [
      rejected > 0 && ` (${causes.map(([cause, n]) => `${cause}: ${n}`).join("; ")})`,
      `. ${good || "None"} of ${count(electrodes.length, "electrode")} ${good === 1 ? "was" : "were"} good throughout.`,
      card.results.length > 1 && ` These are the windows of ${detail.quality.model}.`,
      !card.replayed && first > LATE_SECONDS && ` The monitor saw no window before ${clock(first)}.`,
    ]),
    h("div.quality", placed && headMap(overall(card, electrodes, windows), true), strips(card, detail, placed ? width - HEAD_WIDTH : width)),
    h("ul.faults", Object.entries(FAULTS).map(line)),
    good < electrodes.length && caption(`Percentages are of the windows. The head shows faults of ${100 * LASTING}% or more.`),
    unused.length > 0 && caption(`Not used: ${unused.join(", ")}.`),
  ];
}
