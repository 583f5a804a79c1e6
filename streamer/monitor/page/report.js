// Draws a saved report from the sheets that its file holds.

import { byId, h } from "./dom.js";
import { clock } from "./format.js";
import { verdicts } from "./status.js";
import { disclaimer, faults, sheet } from "./summary.js";

const sheets = JSON.parse(byId("sheets").textContent);

function contents() {
  const row = ({ card }, k) =>
    h("tr", [
      h("td", h("a", { href: `#sheet-${k + 1}` }, card.subject), h("p.quiet", card.source), faults(card).map((text) => h("p.bad", text))),
      h("td", verdicts(card)),
      h("td", clock(card.results[0].clean_seconds)),
    ]);
  return h("article.sheet", h("p.kicker", "EEG report"), h("h1", `${sheets.length} recordings`), [
    h("table.contents", h("thead", h("tr", ["Subject", "Result", "Clean"].map((name) => h("th", name)))), h("tbody", sheets.map(row))),
    disclaimer(),
  ]);
}

const printing = Object.assign(h("button.primary", "Print"), { onclick: () => print() });
const drawn = sheets.map(({ card, detail }, k) => Object.assign(sheet(card, detail), { id: `sheet-${k + 1}` }));
byId("summary").append(h("div.controls", printing), ...(sheets.length > 1 ? [contents()] : []), ...drawn);
