// The score over time, and under it, on the same axis, each segment's share by band.

import { h, s } from "./dom.js";
import { clock, number, tint } from "./format.js";
import { chart, extent, keyed, marker, path, scale, timeTicks, xAxis, yAxis } from "./plot.js";
import { STATUSES } from "./status.js";

const [LEFT, RIGHT] = [44, 14];

/** Neighbouring points of one status, with the time that they cover. */
function runs(points, begin) {
  const found = [];
  points.forEach((point, k) => {
    const before = points[k - 1];
    if (before?.status !== point.status) found.push({ status: point.status, start: before?.t ?? begin, points: before ? [before] : [] });
    found.at(-1).points.push(point);
  });
  // A stall or a pause is announced when it begins, whereas a window is judged when it ends.
  found.forEach((run, k) => {
    run.end = run.points.at(-1).t;
    if (run.status !== "no_signal") return;
    const next = found[k + 1];
    run.start = run.points.find(({ status }) => status === "no_signal").t;
    if (next) run.end = next.start = next.points[1].t;
  });
  return found;
}

function scoreChart(x, width, classes, points, detail, floor) {
  const y = scale(extent([0, ...points.flatMap((point) => Object.values(point.scores ?? {}))]), [floor, 18]);
  const breaks = (detail?.events ?? []).filter(({ kind }) => kind !== "mark");
  const stretches = runs(points, detail?.joined ?? 0);
  const shade = ({ status, start, end }) => {
    const [left, right, name] = [x(start), x(end), STATUSES[status === "no_signal" ? "unscored" : status]?.[0]];
    return status !== "ok" && [
      s("rect.unlabelled", { "data-status": status, x: left, width: Math.max(1.5, right - left), y: 0, height: floor }, s("title", name)),
      right - left > 5.8 * name.length + 8 && s("text", { x: left + 5, y: 13 }, name),
    ];
  };
  const line = (name, { status, points: own }) => {
    const broken = (a, b) => !a?.scores || breaks.some(({ end }) => a.t <= end && end < b.t);
    const steps = own.map((p, k) => (p.scores ? `${broken(own[k - 1], p) ? "M" : "L"}${x(p.t)} ${y(p.scores[name])}h0` : ""));
    return s("path.line", { class: `${tint(classes, name)} ${status === "ok" ? "" : "dashed"}`, d: steps.join("") });
  };
  const flag = ({ start, text }) => s("path.flag", { d: `${path([[x(start), floor], [x(start), floor - 12]])}l7 3l-7 3` }, s("title", text));
  const last = points.at(-1);
  return chart(width, floor + 22, "The score of each class over time", [
    stretches.map(shade),
    yAxis(x, y),
    xAxis(x, y, timeTicks(x), clock),
    classes.map((name, k) => [stretches.map((run) => line(name, run)), last.scores && marker(k, x(last.t), y(last.scores[name]), 4.5)]),
    detail?.events.filter(({ kind }) => kind === "mark").slice(-200).map(flag),
  ]);
}

function shareChart(x, width, bars, name) {
  const parts = (bar) => Object.values(bar.bands).map((byClass) => byClass[name]);
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const reach = (bar) => [sum(parts(bar).filter((v) => v > 0)), sum(parts(bar).filter((v) => v < 0))];
  const y = scale(extent([0, ...bars.flatMap(reach)]), [112, 4]);
  const column = (bar) => {
    const [left, wide, ends] = [x(bar.start) + 0.75, Math.max(1, x(bar.end) - x(bar.start) - 1.5), [0, 0]];
    const blocks = Object.keys(bar.bands).map((band, k) => {
      const value = bar.bands[band][name];
      const [from, to] = [ends[+(value < 0)], (ends[+(value < 0)] += value)];
      const box = { x: left, width: wide, y: y(Math.max(from, to)), height: Math.abs(y(from) - y(to)).toFixed(1) };
      return s("rect.paint", { ...box, class: `band-${k % 6}` }, s("title", `${clock(bar.start)}–${clock(bar.end)}, ${band}: ${number(value)}`));
    });
    const total = y(sum(parts(bar)));
    return s("g.segment", blocks, s("line.total", { x1: left, x2: left + wide, y1: total, y2: total }));
  };
  return chart(width, 134, `Each segment's share of the score for ${name}`, yAxis(x, y, 3), xAxis(x, y, timeTicks(x), clock), bars.map(column));
}

function shares(x, width, result, { bars, points, picture, training }) {
  const scores = points.findLast((point) => point.scores)?.scores ?? {};
  const name = result.label ?? result.classes.reduce((best, each) => (scores[each] > scores[best] ? each : best));
  const band = (text, k) => h("span", h("i", { class: `block band-${k % 6}` }), /^\d/.test(text) ? `${text.replace("-", "–")} Hz` : text);
  const joined = bars[0].count > 1 ? `, in means of ${bars[0].count}` : "";
  const notes = [
    `up is towards ${name}${joined}`,
    picture?.kind === "parts" && "covariance part only",
    training?.calibration && "before calibration",
    !result.label && "not a result",
  ];
  return [
    h("header", h("h2", "Each segment's share"), h("span.quiet.grow", notes.filter(Boolean).join("; ")), [
      h("div.key", { class: !result.probabilities && "stale" }, Object.keys(bars[0].bands).map(band), h("span", h("i.total"), "sum")),
    ]),
    h("div", { class: !result.probabilities && "stale" }, shareChart(x, width, bars, name)),
  ];
}

export function courseCharts(card, result, history, detail, width) {
  const { points, bars } = history;
  const x = scale([0, Math.max(card.over ? 1 : 20, card.t, points.at(-1)?.t ?? 0)], [LEFT, width - RIGHT]);
  return [
    h("header", h("h2", "Score over time"), h("span.quiet.grow", "not a probability; dashed while there is no label"), [
      h("div.key", result.classes.map((name, k) => keyed(k, name))),
    ]),
    points.length ? scoreChart(x, width, result.classes, points, detail, bars.length ? 140 : 240) : h("p.placeholder", "No score yet."),
    bars.length > 0 && result.classes.length > 0 && shares(x, width, result, history),
  ];
}
