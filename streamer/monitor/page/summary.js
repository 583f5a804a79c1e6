// A finished session on a sheet of paper.

import { courseCharts } from "./course.js";
import { h } from "./dom.js";
import { eventList } from "./events.js";
import { clock, link, when } from "./format.js";
import { icon } from "./icons.js";
import { advice, probabilities, verdict } from "./status.js";

const WIDTH = 700;

const facts = (pairs) => h("dl.facts", pairs.map(([name, value]) => value && [h("dt", name), h("dd", value)]));

function electrodes(states) {
  const faulty = states.flatMap(([name, counts]) => {
    const all = Object.values(counts).reduce((a, b) => a + b, 0);
    const faults = Object.entries(counts).filter(([state]) => state !== "good");
    return faults.length ? [[name, faults.map(([state, n]) => `${state} in ${n} of ${all} windows`).join(", ")]] : [];
  });
  if (!states.length) return h("p.quiet", "Their quality was not seen.");
  return [h("p", `${states.length - faulty.length} of ${states.length} were good in every window that the monitor saw.`), facts(faulty)];
}

function model(card, result, history, detail) {
  const about = [["Model", result.model], ["Clean signal", clock(result.clean_seconds)]];
  return h("section", [
    h("div.outcome", h("div.result", verdict(result), probabilities(result), advice(result)), facts(about)),
    history && courseCharts(card, result, history, detail, WIDTH),
  ]);
}

export function summary(card, detail) {
  const back = h("a.button", { href: link("subject", card) }, icon("back"), "Session");
  if (!card.over) return h("div.empty", h("h2", "The summary comes when the session is finished"), back);
  return [
    h("div.controls", back, h("button.primary", { "data-action": "print", disabled: !detail }, "Print")),
    h("article.sheet", [
      h("p.kicker", "EEG session summary"),
      h("h1", card.subject),
      facts([
        ["Started", card.started && when(card.started)],
        ["Length", clock(card.t)],
        ["Source", card.source],
        ["Record", card.record ?? "None was kept"],
        ["Session", card.id],
      ]),
      card.record_error && h("p.fault", `The record is incomplete: ${card.record_error}.`),
      card.error && h("p.fault", card.error),
      card.results.map((result, k) => model(card, result, detail?.models[k], detail)),
      detail && [
        h("section", h("h2", "Electrodes"), electrodes(detail.states)),
        h("section", h("h2", "Marks and events"), eventList(detail, false)),
      ],
      h("p.disclaimer", "eeg-streamer is a research tool and no medical device. A label is a model's output, not a diagnosis."),
    ]),
  ];
}
