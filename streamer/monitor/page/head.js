// The head map. A faulty electrode differs in shape as well as in colour, and is named in words.

import { h, s } from "./dom.js";

const DEAD = ["flat", "railed", "missing"];
const FAULTS = {
  flat: "flat: check its lead and gel",
  railed: "railed: reseat it",
  missing: "sends no samples: check the amplifier",
  noisy: "noisy: add gel, or press it down",
  mains: "mains hum: lower its impedance",
};
const DENSE = 36; // beyond this, only the faulty ones have room for a name

const severity = (state) => (state === "good" ? "good" : DEAD.includes(state) ? "dead" : "poor");

function shape(kind, r) {
  if (kind === "good") return s("circle", { r });
  const square = { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: r / 6 };
  return s("rect", { ...square, transform: kind === "poor" ? "rotate(45) scale(.92)" : null });
}

export const isLive = (card) => card.state === "running" && card.results.some((r) => !["behind", "stopped"].includes(r.status));

export function headMap(card, named) {
  const placed = card.electrodes.filter((each) => each.place);
  const dense = placed.length > DENSE;
  const radius = placed.length > 80 ? 4 : dense ? 8 : placed.length > 23 ? 13 : 17;
  const drawn = ({ name, state, place: [x, y] }) => {
    const labelled = named && (!dense || state !== "good");
    const [r, ends] = [labelled ? Math.max(radius, 13) : radius, name.split("-")];
    const size = (r * (ends.length > 1 || name.length > 3 ? 0.62 : 0.8)).toFixed(1);
    const line = (end, k) => s("text", { y: (k - (ends.length - 1) / 2) * size, "font-size": size }, end);
    const attributes = { class: severity(state), "data-state": state, transform: `translate(${100 * x} ${-100 * y})` };
    return s("g.electrode", attributes, s("title", `${name}: ${state}`), shape(severity(state), r), labelled && ends.map(line));
  };
  const faultyLast = placed.toSorted((a, b) => (a.state !== "good") - (b.state !== "good"));
  const attributes = { viewBox: "-150 -146 300 286", class: !isLive(card) && "stale", role: "img", "aria-label": tally(card) };
  return s("svg.head", attributes, [
    s("path.skin", { d: "M-16-122L0-142L16-122M-123-24c-19-8-19 56 0 48M123-24c19-8 19 56 0 48" }),
    s("circle.skin", { r: 124 }),
    faultyLast.map(drawn),
  ]);
}

export function tally(card) {
  const all = card.electrodes;
  const faulty = all.filter((each) => each.state !== "good");
  if (!all.length || !(isLive(card) || card.over)) return "Quality unknown";
  if (faulty.length === 1) return `${faulty[0].name} ${faulty[0].state}`;
  return `${all.length - faulty.length} of ${all.length} good`;
}

const swatch = (kind) => s("svg.swatch", { viewBox: "-8 -8 16 16" }, s("g.electrode", { class: kind }, shape(kind, 5.5)));

export function electrodePanel(card) {
  const live = isLive(card);
  const unplaced = card.electrodes.filter((each) => !each.place);
  const lines = Object.entries(FAULTS).map(([state, text]) => {
    const names = card.electrodes.filter((each) => each.state === state).map((each) => each.name);
    const who = names.length > 8 ? `${names.length} channels` : names.join(", ");
    return names.length > 0 && h("li", swatch(severity(state)), h("span", h("b", who), ` ${text}`));
  });
  const chip = ({ name, state }) => h("span.chip", { class: live && severity(state), title: `${name}: ${state}` }, name);
  return [
    h("header", h("h2", "Electrodes"), h("span.quiet", card.over ? `At the end: ${tally(card)}` : tally(card))),
    (unplaced.length < card.electrodes.length || !unplaced.length) && headMap(card, true),
    unplaced.length > 0 && h("div.chips", unplaced.slice(0, 64).map(chip), unplaced.length > 64 && "…"),
    live && lines.some(Boolean)
      ? h("ul.faults", lines)
      : h("div.key", ["good", "poor", "dead"].map((kind) => h("span", swatch(kind), kind === "dead" ? "no contact" : kind))),
  ];
}
