// The head map. A faulty electrode differs in shape as well as in colour, and is named in words.

import { h, s } from "./dom.js";

const DEAD = ["flat", "railed", "missing"];
export const FAULTS = { flat: "Flat", railed: "Railed", missing: "No samples", noisy: "Noisy", mains: "Mains hum" };
const REMEDIES = {
  flat: "Check the lead and the gel.",
  railed: "Reseat.",
  missing: "Not on the cap, or not connected.",
  noisy: "Add gel, or press down.",
  mains: "Lower the impedance.",
};
const DENSE = 36; // beyond this, only the faulty ones have room for a name
const MAX_CHIPS = 64;

export const severity = (state) => (state === "good" ? "good" : DEAD.includes(state) ? "dead" : "poor");
const look = ({ state, used }) => (used ? severity(state) : "unused");
const title = ({ name, state, used }) => `${name}: ${state}${used ? "" : ", not used"}`;

/** A channel that no model uses is nothing to mend. */
export const faulty = (card) => card.electrodes.filter((each) => each.used && each.state !== "good");

function shape(kind, r) {
  if (kind !== "poor" && kind !== "dead") return s("circle", { r });
  const square = { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: r / 6 };
  return s("rect", { ...square, transform: kind === "poor" ? "rotate(45) scale(.92)" : null });
}

export const HEAD_BOX = "-150 -146 300 286";

export const outline = () => [
  s("path.skin", { d: "M-16-122L0-142L16-122M-123-24c-19-8-19 56 0 48M123-24c19-8 19 56 0 48" }),
  s("circle.skin", { r: 124 }),
];

export function headMap(card, named) {
  const placed = card.electrodes.filter((each) => each.place);
  const dense = placed.length > DENSE;
  const crowded = placed.length > 23 || placed.some(({ name }) => name.includes("-"));
  const radius = placed.length > 80 ? 4 : dense ? 8 : crowded ? 13 : 17;
  const troubled = new Set(faulty(card));
  const drawn = (electrode) => {
    const { name, state, place: [x, y] } = electrode;
    const labelled = named && (!dense || troubled.has(electrode));
    const [r, ends] = [labelled ? Math.max(radius, 13) : radius, name.split("-")];
    const size = (r * (ends.length > 1 || name.length > 3 ? 0.62 : 0.8)).toFixed(1);
    const line = (end, k) => s("text", { y: (k - (ends.length - 1) / 2) * size, "font-size": size }, end);
    const attributes = { class: look(electrode), "data-state": state, transform: `translate(${100 * x} ${-100 * y})` };
    return s("g.electrode", attributes, s("title", title(electrode)), shape(look(electrode), r), labelled && ends.map(line));
  };
  const attributes = { viewBox: HEAD_BOX, class: !card.judged && "stale", role: "img", "aria-label": tally(card) };
  return s("svg.head", attributes, outline(), placed.toSorted((a, b) => troubled.has(a) - troubled.has(b)).map(drawn));
}

export function tally(card) {
  const [used, troubled] = [card.electrodes.filter((each) => each.used), faulty(card)];
  if (!used.length || !(card.judged || card.over)) return "Quality unknown";
  if (troubled.length === 1) return `${troubled[0].name} ${troubled[0].state === "mains" ? "has hum" : troubled[0].state}`;
  return `${used.length - troubled.length} of ${used.length} good`;
}

export const swatch = (kind) => s("svg.swatch", { viewBox: "-8 -8 16 16" }, s("g.electrode", { class: kind }, shape(kind, 5.5)));

function chips(card, label, electrodes) {
  const chip = (each) => h("span.chip", { class: (card.judged || !each.used) && look(each), title: title(each) }, each.name);
  return electrodes.length > 0 &&
    h("div.chips", label && h("span.quiet", label), electrodes.slice(0, MAX_CHIPS).map(chip), electrodes.length > MAX_CHIPS && "…");
}

export function electrodePanel(card) {
  const unplaced = card.electrodes.filter((each) => !each.place);
  const remedies = Object.entries(REMEDIES).map(([state, text]) => {
    const names = faulty(card).filter((each) => each.state === state).map((each) => each.name);
    const who = names.length > 8 ? `${names.length} electrodes` : names.join(", ");
    return names.length > 0 && h("li", swatch(severity(state)), h("span", h("b", `${FAULTS[state]}: ${who}.`), ` ${text}`));
  });
  return [
    h("header", h("h2", "Electrodes"), h("span.quiet", card.over ? `At the end: ${tally(card)}` : tally(card))),
    (unplaced.length < card.electrodes.length || !unplaced.length) && headMap(card, true),
    chips(card, null, unplaced.filter((each) => each.used)),
    card.judged && remedies.some(Boolean)
      ? h("ul.faults", remedies)
      : h("div.key", ["good", "poor", "dead"].map((kind) => h("span", swatch(kind), kind === "dead" ? "no contact" : kind))),
    chips(card, "Not used:", unplaced.filter((each) => !each.used)),
  ];
}
