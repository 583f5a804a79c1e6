// Each method's own picture of why it scores as it does.

import { h, s } from "./dom.js";
import { count, number, tint } from "./format.js";
import { chart, extent, keyed, marker, path, scale, xAxis, yAxis } from "./plot.js";
import { meter } from "./status.js";

const HEIGHT = 240;
const caption = (text) => h("p.caption", text);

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

const KINDS = {
  neighbours: ["Nearest reference subjects", neighbours],
  votes: ["The epochs' votes", votes],
  fit: ["Complexity fit", fit],
  sodp: ["Second-order difference plot", sodp],
  embedding: ["Diffusion embedding", embedding],
};

export function picturePanel(picture, result, width) {
  const [title, draw] = KINDS[picture?.kind] ?? ["Why"];
  const header = h("header", h("h2", title), draw && result.status !== "ok" && h("span.quiet", "Not a result"));
  if (!draw) return [header, h("p.placeholder", "The method's picture comes with its first score.")];
  try {
    return [header, h("div.drawing", { class: !result.probabilities && "stale" }, draw(picture.data, result.classes, width))];
  } catch {
    return [header, h("p.placeholder", "This picture cannot be drawn.")]; // a node of the user's own may send anything
  }
}
