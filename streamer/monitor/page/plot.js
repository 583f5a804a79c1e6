// Axes and markers that the charts share.

import { h, s } from "./dom.js";
import { number } from "./format.js";

const TIME_STEPS = [2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];

export function scale([low, high], [from, to]) {
  const position = (value) => Number((from + ((value - low) / (high - low || 1)) * (to - from)).toFixed(1));
  return Object.assign(position, { low, high, from, to });
}

export function extent(values, padding = 0.08) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
  const room = padding * (high - low) || 1;
  return [low - room, high + room];
}

function multiples({ low, high }, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(50, Math.floor(high / step) - first + 1) }, (_, k) => (first + k) * step);
}

export function ticks(axis, wanted) {
  const rough = (axis.high - axis.low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  return multiples(axis, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
}

export const timeTicks = (x) => multiples(x, TIME_STEPS.find((step) => x(step) - x(0) > 70) ?? x.high);

export const yAxis = (x, y, wanted = 4) =>
  s("g", ticks(y, wanted).map((value) => [
    s("line.grid", { x1: x.from, x2: x.to, y1: y(value), y2: y(value), class: value === 0 && "zero" }),
    s("text.end", { x: x.from - 6, y: y(value) + 4 }, number(value)),
  ]));

export const xAxis = (x, y, values = ticks(x, 5), text = number) =>
  s("g", values.map((value) => s("text.middle", { x: x(value), y: y.from + 15 }, text(value))));

export const chart = (width, height, label, ...parts) =>
  s("svg.chart", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, parts);

export const caption = (...text) => h("p.caption", text);

const SHAPES = [
  "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0", "M0-1.2L1.2 .9H-1.2z", "M-.9-.9H.9V.9H-.9z",
  "M0-1.3L1.3 0L0 1.3L-1.3 0z", "M0 1.2L1.2-.9H-1.2z", "M-1.3-.5H1.3V.5H-1.3z",
];

/** The `k`th series' colour and shape. */
export const marker = (k, x, y, size = 3.5) =>
  s("path.paint", { class: `tint-${k % 6}`, d: SHAPES[k % 6], transform: `translate(${x} ${y}) scale(${size})` });

export const keyed = (k, ...text) => h("span", s("svg.swatch", { viewBox: "-7 -7 14 14" }, marker(k, 0, 0, 4.5)), text);

export const path = (points) => points.map(([x, y], k) => `${k ? "L" : "M"}${x} ${y}`).join("");
