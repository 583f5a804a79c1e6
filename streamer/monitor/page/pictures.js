// Each method's own picture of why it scores as it does.

import { h, s } from "./dom.js";
import { count, number, tint } from "./format.js";
import { caption, chart, extent, keyed, marker, path, scale, xAxis, yAxis } from "./plot.js";
import { spectrum } from "./spectrum.js";
import { meter } from "./status.js";

const HEIGHT = 240;
const [NARROW, WIDEST_SMALL, GAP, PARTS_BESIDE] = [260, 420, 28, 900]; // as in charts.css

function neighbours({ neighbours: nearest }, classes) {
  const row = ({ label, similarity }) => [
    keyed(Math.max(0, classes.indexOf(label)), label),
    meter(Math.max(0, similarity), tint(classes, label)),
    h("b", similarity.toFixed(2)),
  ];
  return [h("div.odds.nearest", nearest.map(row)), caption("The training subjects most like this one, by similarity from 0 to 1.")];
}

function votes({ votes: latest, counts }, classes, width) {
  const across = 15;
  const cell = Math.min(26, width / across);
  const at = (k) => (k + 0.5) * cell;
  const vote = (name, k) => marker(Math.max(0, classes.indexOf(name)), at(k % across), at(Math.floor(k / across)), cell * 0.3);
  const slot = (_, k) => k >= latest.length && s("circle.slot", { cx: at(k % across), cy: at(Math.floor(k / across)), r: 2 });
  return [
    chart(width, 8 * cell, "The latest epochs' votes", latest.map(vote), Array.from({ length: 120 }, slot)),
    h("div.key", classes.map((name, k) => keyed(k, name, " ", h("b", count(counts[name] ?? 0, "vote"))))),
    caption("Each clean epoch votes for the nearest class. The latest 120 are shown, oldest first."),
  ];
}

function fit({ curves }, classes, width) {
  const x = scale(extent(curves.flatMap((curve) => curve.log_fraction)), [40, width - 6]);
  const y = scale(extent(curves.flatMap((curve) => curve.log_error)), [HEIGHT - 54, 6]);
  const drawn = ({ log_fraction: xs, log_error: ys, a, b }, k) => [
    s("path.line.thin", { class: `band-${5 - (k % 5)}`, d: path([Math.min(...xs), Math.max(...xs)].map((v) => [x(v), y(a + b * v)])) }),
    xs.map((v, n) => marker(k, x(v), y(ys[n]))),
  ];
  return [
    chart(width, HEIGHT - 18, "The complexity fit", yAxis(x, y), xAxis(x, y), s("g.neutral", curves.map(drawn)), [
      s("text.middle", { x: (x.from + x.to) / 2, y: HEIGHT - 22 }, "log S, the share of samples kept"),
    ]),
    h("div.key.neutral", curves.map(({ name, a, b }, k) => keyed(k, `${name}: A ${number(a)}, B ${number(b)}`))),
    caption("The error of rebuilding the signal, log ε = A + B·log S. The model reads A and B."),
  ];
}

function sodp({ leads }, classes, width) {
  const across = Math.ceil(Math.sqrt(leads.length));
  const side = Math.floor(Math.min(HEIGHT, width / across));
  const reach = Math.max(1e-9, ...leads.flatMap((lead) => lead.points.flat().map(Math.abs)));
  const one = ({ name, points }, k) => {
    const [left, top] = [(k % across) * side, Math.floor(k / across) * (side + 18) + 18];
    const [x, y] = [scale([-reach, reach], [left + 6, left + side - 6]), scale([-reach, reach], [top + side - 6, top + 6])];
    return [
      s("text.middle.strong", { x: x(0), y: top - 4 }, name),
      s("rect.frame", { x: left + 3, y: top + 3, width: side - 6, height: side - 6, rx: 6 }),
      s("path.grid", { d: `M${x.from} ${y(0)}H${x.to}M${x(0)} ${y.from}V${y.to}` }),
      s("path.dots", { d: points.map(([a, b]) => `M${x(a)} ${y(b)}h0`).join("") }),
    ];
  };
  return [
    chart(width, Math.ceil(leads.length / across) * (side + 18), "The second-order difference plot", leads.map(one)),
    caption(`Each step of the latest window against the next, on axes of ±${number(reach)}. The model reads the clouds' shape.`),
  ];
}

function embedding({ reference, points }, classes, width) {
  const all = [...reference, ...points];
  const x = scale(extent(all.map((point) => point[0])), [4, width - 4]);
  const y = scale(extent(all.map((point) => point[1])), [HEIGHT - 4, 4]);
  const own = ([a, b], k) => s("circle.own", { cx: x(a), cy: y(b), r: k === points.length - 1 ? 6.5 : 3.5 });
  return [
    chart(width, HEIGHT, "The diffusion embedding", s("rect.frame", { x: 1, y: 1, width: width - 2, height: HEIGHT - 2, rx: 6 }), [
      s("g.faint", reference.map(([a, b, name]) => marker(Math.max(0, classes.indexOf(name)), x(a), y(b), 3))),
      points.map(own),
    ]),
    h("div.key", classes.map((name, k) => keyed(k, name)), h("span", h("i.own"), "this subject")),
    caption("This subject's latest windows among the training cohort's. The large ring is the newest."),
  ];
}

/** Each part's weight and the class that it leans to, and under it that part's own picture. */
function parts({ parts: all }, classes, width, trusted) {
  const beside = width >= PARTS_BESIDE && all.filter(isWide).length === 1 && all.length === 2;
  const one = (part) => {
    const [first, second] = classes.toSorted((a, b) => part.scores?.[b] - part.scores?.[a]);
    const lead = part.scores ? part.scores[first] - part.scores[second] : NaN;
    const scores = classes.map((name) => `${name} ${number(part.scores?.[name] ?? NaN)}`).join(", ");
    const own = !beside ? width : isWide(part) ? width - NARROW - GAP : NARROW;
    return h("div.part", { class: beside && !isWide(part) && "narrow" }, [
      h("header", h("h3", part.name), h("span.weight", "weight", meter(part.weight, "muted"), h("b", `${Math.round(100 * part.weight)}%`))),
      trusted && h("p.say", lead > 0 ? [keyed(classes.indexOf(first), "Leans to ", h("b", first)), h("span.quiet", `scores: ${scores}`)] : "Leans to no class"),
      drawing(part, classes, own, trusted),
    ]);
  };
  return h("div.parts", { class: beside && "beside" }, all.map(one));
}

const KINDS = new Map([
  ["neighbours", ["Nearest reference subjects", neighbours]],
  ["votes", ["The epochs' votes", votes]],
  ["fit", ["Complexity fit", fit]],
  ["sodp", ["Second-order difference plot", sodp]],
  ["embedding", ["Diffusion embedding", embedding]],
  ["spectrum", ["Spectrum", spectrum]],
  ["parts", ["The parts of the score", parts]],
]);

export const isWide = (picture) => ["spectrum", "parts"].includes(picture?.kind);

function drawing({ kind, data }, classes, width, trusted) {
  try {
    const fitted = isWide({ kind }) ? width : Math.min(width, WIDEST_SMALL);
    return h("div.drawing", { class: !isWide({ kind }) && "small" }, KINDS.get(kind)[1](data, classes, fitted, trusted));
  } catch {
    return h("p.placeholder", "This picture cannot be drawn."); // a node of the user's own may send anything
  }
}

export function picturePanel({ picture, training }, result, width) {
  const header = h("header", h("h2", KINDS.get(picture?.kind)?.[0] ?? "Why"), picture && result.status !== "ok" && h("span.quiet", "Not a result"));
  if (!picture) return [header, h("p.placeholder", "The method's picture comes with its first score.")];
  const trusted = Boolean(result.probabilities); // where those are withheld, a leaning would read as a label
  const moved = training?.calibration && isWide(picture) &&
    caption("The model is calibrated: this site's mean difference from the training cohort is taken out of the subject's spectrum and maps.");
  return [header, h("div", { class: !trusted && "doubted" }, drawing(picture, result.classes, width, trusted)), moved];
}
