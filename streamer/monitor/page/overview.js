import { h } from "./dom.js";
import { faulty, headMap, tally } from "./electrodes.js";
import { clock, link, when } from "./format.js";
import { icon } from "./icons.js";
import { advice, caveats, needsAttention, probabilities, sessionState, verdict, verdicts } from "./status.js";

const ROOMY = 4; // up to this many cards are drawn large

function sessionCard(card, roomy) {
  const result = (each) =>
    h("div.result", [
      card.results.length > 1 && h("span.model", each.model),
      verdict(each),
      caveats(card, each),
      probabilities(each),
      advice(each, !roomy),
    ]);
  return h("a.card", { href: link("subject", card), class: needsAttention(card) && "troubled" }, [
    h("header", h("h2", { title: card.subject }, card.subject), sessionState(card), h("span.quiet", clock(card.t))),
    h("div.results", card.results.map(result)),
    headMap(card, roomy),
    h("footer", [
      h("span", h("b", clock(card.results[0].clean_seconds)), " clean"),
      card.record_error && h("b.bad", "Not saved"),
      roomy && h("span.more", "Open the signal ›"),
      h("span.tally", { class: card.judged && faulty(card).length > 0 && "bad" }, tally(card)),
    ]),
  ]);
}

function finishedRow(card) {
  const fault = card.record_error ? `The record is incomplete: ${card.record_error}` : card.error;
  return h("tr", [
    h("th", { scope: "row" }, h("a", { href: link("subject", card) }, card.subject), fault && h("p.bad", fault)),
    h("td", verdicts(card)),
    h("td", clock(card.t)),
    h("td", clock(card.results[0].clean_seconds)),
    h("td", card.started ? when(card.started) : "–"),
    h("td", h("a.button", { href: link("summary", card) }, icon("page"), "Summary")),
  ]);
}

const idle = (live) =>
  h("div.empty", icon("wave"), h("h2", "No session is running"), [
    h("p.quiet", live ? "Start the amplifier's stream, then start a session." : "Sessions appear once the engine answers."),
    live && h("button", { "data-action": "start" }, "Choose a stream"),
  ]);

export function overview(cards, live) {
  const active = cards.filter((card) => !card.over);
  const finished = cards.filter((card) => card.over).reverse();
  const roomy = active.length <= ROOMY;
  const columns = ["Subject", "Result", "Length", "Clean", "Started", ""];
  return [
    active.length ? h("div.cards", { class: roomy && "roomy" }, active.map((card) => sessionCard(card, roomy))) : idle(live),
    finished.length > 0 &&
      h("section.panel.finished", h("header", h("h2", "Finished")), [
        h("table", h("thead", h("tr", columns.map((name) => h("th", name)))), h("tbody", finished.map(finishedRow))),
      ]),
  ];
}
