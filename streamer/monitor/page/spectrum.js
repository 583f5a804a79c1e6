// This subject's spectrum against each class's range, and scalp maps of where the bands deviate.

import { h, s } from "./dom.js";
import { HEAD_BOX, outline } from "./electrodes.js";
import { caption, chart, extent, keyed, marker, path, scale, xAxis, yAxis } from "./plot.js";

const BESIDE = 900; // from this width, the maps stand beside the curve
const HEIGHT = 230;
const RHYTHMS = [["delta", 0, 4], ["theta", 4, 8], ["alpha", 8, 13], ["beta", 13, 30], ["gamma", 30, Infinity]];
const HZ_TICKS = [1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 30, 40];
const LEVELS = [-3, -2, -1, 1, 2, 3]; // z-scores at which the colour changes
const NOTABLE = 2;
const [CELL, RADIUS] = [4, 124];
const REACH = 0.62; // no colour further than this from an electrode; 10-20 neighbours are 0.5 apart

function curve({ hz, subject, classes: ranges }, classes, width) {
  // Frequency is on a log axis, so that the slow rhythms have room.
  const log = scale([Math.log(hz[0]), Math.log(hz.at(-1))], [48, width - 12]);
  const x = Object.assign((f) => log(Math.log(f)), { from: log.from, to: log.to });
  const known = classes.filter((name) => Object.hasOwn(ranges, name));
  const y = scale(extent([...subject, ...known.flatMap((name) => [...ranges[name].low, ...ranges[name].high])], 0.04), [HEIGHT - 34, 18]);
  const points = (values) => hz.flatMap((f, k) => (Number.isFinite(values[k]) ? [[x(f), y(values[k])]] : []));
  const rhythm = ([name, low, high]) => {
    const [left, right] = [x(Math.max(low, hz[0])), x(Math.min(high, hz.at(-1)))];
    return right - left > 25 && [
      left > x.from && s("line.grid.zero", { x1: left, x2: left, y1: 2, y2: y.from }),
      s("text.middle", { x: (left + right) / 2, y: 11 }, name),
    ];
  };
  const range = (name) => {
    const [{ low, middle, high }, k] = [ranges[name], classes.indexOf(name)];
    return s("g", { class: `tint-${k % 6}` }, [
      s("path.range", { d: `${path([...points(low), ...points(high).reverse()])}z` }),
      s("path.line.median", { d: path(points(middle)) }),
      points(middle).map(([left, top]) => marker(k, left, top, 2.4)),
    ]);
  };
  return h("div", [
    chart(width, HEIGHT, "The spectrum against each class's range", yAxis(x, y, 5), RHYTHMS.map(rhythm), [
      xAxis(x, y, HZ_TICKS.filter((f) => f >= hz[0] && f <= hz.at(-1))),
      s("text.middle", { x: (x.from + x.to) / 2, y: HEIGHT - 4 }, "Frequency, Hz"),
      s("text.middle", { transform: `translate(11 ${(y.from + y.to) / 2}) rotate(-90)` }, "Relative power, dB"),
      known.map(range),
      s("path.line.subject", { d: path(points(subject)) }),
    ]),
    h("div.key", h("span", h("i.subject"), "this subject"), known.map((name) => keyed(classes.indexOf(name), name))),
    caption("Power over all electrodes, relative to the spectrum's own mean. For each class, the line is its training subjects' median and the shade holds the middle 80%."),
  ]);
}

/** A mean weighted by 1/d⁴, which is exact at each electrode and never overshoots. A lost one's area has no colour. */
function levelAt(x, y, sites) {
  let [total, weights, nearest, known] = [0, 0, REACH ** 2, false];
  for (const { place, z } of sites) {
    const d2 = (x - place[0]) ** 2 + (y - place[1]) ** 2;
    if (d2 < nearest) [nearest, known] = [d2, Number.isFinite(z)];
    if (!Number.isFinite(z)) continue;
    const weight = 1 / (d2 * d2 + 1e-9);
    total += weight * z;
    weights += weight;
  }
  return known ? LEVELS.filter((level) => total / weights >= level).length : "none";
}

/** One path a colour, of runs of cells. */
function field(sites) {
  const runs = new Map();
  for (let top = -RADIUS; top < RADIUS; top += CELL) {
    const half = Math.round(Math.sqrt(RADIUS ** 2 - (top + CELL / 2) ** 2));
    let [from, current] = [-half, null];
    for (let left = -half; from < half; left = Math.min(half, left + CELL)) {
      const level = left < half ? levelAt((left + CELL / 2) / 100, -(top + CELL / 2) / 100, sites) : null;
      if (current !== null && level !== current) {
        runs.set(current, `${runs.get(current) ?? ""}M${from} ${top}H${left}v${CELL}H${from}z`);
        from = left;
      }
      current = level;
    }
  }
  return s("g.field", [...runs].map(([level, d]) => s("path.paint", { class: `z-${level}`, d })));
}

const signed = (z) => `${z < 0 ? "−" : "+"}${Math.abs(z).toFixed(1)}`;

/** In words too, since red and blue print as the same grey. */
function findings(sites) {
  const side = (word, sign) => {
    const found = sites.filter(({ z }) => sign * z >= NOTABLE).sort((a, b) => sign * (b.z - a.z));
    const others = found.length > 4 ? ` and ${found.length - 1} more` : found.slice(1).map(({ name }) => `, ${name}`).join("");
    return found.length > 0 && h("p", h("b", word), ` ${found[0].name} (${signed(found[0].z)})${others}`);
  };
  const lines = [side("Raised:", 1), side("Lowered:", -1)];
  return lines.some(Boolean) ? lines : h("p.quiet", sites.length ? `All within ±${NOTABLE}` : "Not measured");
}

function map(band, scores, { electrodes, places }) {
  const all = electrodes.map((name, k) => ({ name, place: places[k], z: scores[k] }));
  const measured = all.filter(({ z }) => Number.isFinite(z));
  const site = ({ name, place: [x, y], z }) =>
    Number.isFinite(z)
      ? s("circle.site", { cx: 100 * x, cy: -100 * y, r: 3.5 }, s("title", `${name}: ${signed(z)}`))
      : s("path.site.lost", { d: `M${100 * x - 7} ${-100 * y - 7}l14 14m0-14l-14 14` }, s("title", `${name}: lost`));
  return h("figure", h("figcaption", band.replace(/(\d)-(\d)/, "$1–$2")), [
    s("svg", { viewBox: HEAD_BOX, role: "img", "aria-label": `Scalp map of ${band}` }, [
      field(all.filter(({ place }) => place)),
      outline(),
      all.filter(({ place }) => place).map(site),
      s("text.middle", { x: -122, y: -100 }, "L"),
      s("text.middle", { x: 122, y: -100 }, "R"),
    ]),
    findings(measured),
  ]);
}

function levels() {
  const edge = (k) => 45 + 30 * k;
  return s("svg.chart.levels", { viewBox: "0 0 300 26", "aria-hidden": "true" }, [
    [...LEVELS, Infinity].map((_, k) => s("rect.paint.grid", { class: `z-${k}`, x: edge(k), y: 1, width: 30, height: 10 })),
    LEVELS.map((z, k) => s("text.middle", { x: edge(k + 1), y: 24 }, signed(z).slice(0, -2))),
    s("text.end", { x: edge(0) - 6, y: 10 }, "less"),
    s("text", { x: edge(LEVELS.length + 1) + 6, y: 10 }, "more"),
  ]);
}

export function spectrum(data, classes, width) {
  const beside = width >= BESIDE;
  const lost = Object.values(data.maps).some((scores) => scores.includes(null));
  return h("div.spectrum", { class: beside && "beside" }, curve(data, classes, beside ? Math.round(0.4 * (width - 28)) : width), [
    h("div", h("div.maps", Object.entries(data.maps).map(([band, scores]) => map(band, scores, data))), levels(), [
      caption(`Each band's relative power, in z-scores against ${data.against}. Seen from above, nose up.`, lost && " A cross on grey is a lost electrode."),
    ]),
  ]);
}
