// A finished session on paper. The monitor's summary and a saved report are both this sheet.

import { courseCharts } from "./course.js";
import { h } from "./dom.js";
import { eventList } from "./events.js";
import { count, duration, link, when } from "./format.js";
import { icon } from "./icons.js";
import { isWide, picturePanel } from "./pictures.js";
import { facts, provenance } from "./provenance.js";
import { lastingFaults, qualitySummary } from "./quality.js";
import { advice, caveats, probabilities, verdict } from "./status.js";

const WIDTH = 700;

const section = (title, ...body) => h("section", title && h("h2", title), body);

export const disclaimer = () =>
  h("p.disclaimer", "eeg-streamer is a research tool and no medical device. A label is a model's output, not a diagnosis.");

const about = (card) =>
  card.replayed
    ? [["File", card.source], ["Recorded", card.recorded && when(card.recorded)], ["Length", card.t > 0 && duration(card.t)],
       ["Scored", card.started && when(card.started)], ["Options", card.options]]
    : [["Started", card.started && when(card.started)], ["Length", duration(card.t)], ["Source", card.source],
       ["Record", card.record ?? "None was kept"], ["Session", card.id]];

/** What a reader must know before the result. */
export const faults = (card) =>
  [
    card.record_error && `The record is incomplete: ${card.record_error}.`,
    card.cut_from && `The replay was cut short, at ${duration(card.t)} of ${duration(card.cut_from)}. This sheet rests on that part alone.`,
    card.trained_into?.length && `This recording is in the training cohort of ${card.trained_into.join(" and ")}, so its result is no test of the model.`,
    !card.results.some((result) => result.reason === card.error) && card.error,
  ].filter(Boolean);

function outcome(card, result, detail, history) {
  const earlier = history?.ever_without.filter((name) => !result.without.includes(name)) ?? [];
  const warnings = history?.training?.warnings.length;
  return h("div.outcome", h("div.result", verdict(result), caveats(card, result), probabilities(result), advice(result)), [
    facts([
      ["Model", result.model],
      ["Clean signal", (result.model || result.clean_seconds > 0) && duration(result.clean_seconds)],
      ["Electrodes", detail && lastingFaults(card, detail)],
      ["For a time", earlier.length > 0 && `Scored without ${earlier.join(", ")}`],
      ["Training", warnings > 0 && card.state !== "refused" && h("b", `${count(warnings, "warning")}: see the end`)],
    ]),
  ]);
}

function sections(card, detail) {
  const models = detail.models.map((history, k) => {
    const result = card.results[k];
    return { history, result, name: () => card.results.length > 1 && h("p.kicker", result.model) };
  });
  const warnings = card.warnings?.map((text) => h("li.caveat", text)) ?? [];
  return [
    models.map(({ history, result, name }) => {
      const course = history.points.some((point) => point.scores) && section(null, name(), courseCharts(card, result, history, detail, WIDTH));
      const picture = history.picture && section(null, name(), picturePanel(history, result, WIDTH));
      return isWide(history.picture) ? [picture, course] : [course, picture]; // a spectrum belongs on the first page
    }),
    section("Signal quality", qualitySummary(card, detail, WIDTH), warnings.length > 0 && h("ul.warnings", warnings)),
    section("Marks and events", eventList(detail, false)),
    models.map(({ history, name }) => section(null, name(), h("h2", "What the model was trained on"), provenance(history.training))),
  ];
}

export function sheet(card, detail) {
  const body = [
    h("h1", card.subject),
    facts(about(card)),
    faults(card).map((text) => h("p.fault", text)),
    section(null, card.results.map((result, k) => outcome(card, result, detail, detail?.models[k]))),
    detail && card.state !== "refused" && sections(card, detail),
  ];
  const head = h("div.running", h("span.kicker", "EEG report"), h("span", card.subject));
  const row = (content) => h("tr", h("td", content));
  // Browsers repeat a table's head and foot on every printed page, so that a loose page still names its subject.
  return h("article.sheet", h("table.paged", { role: "presentation" }, h("thead", row(head)), h("tbody", row(body)), h("tfoot", row(disclaimer()))));
}

export function summaryView(card, detail) {
  const back = h("a.button", { href: link("subject", card) }, icon("back"), "Session");
  if (!card.over) return h("div.empty", h("h2", "The summary comes when the session is finished"), back);
  const save = h("a.button", { href: `report/${encodeURIComponent(card.id)}`, download: true }, "Save");
  return [
    h("div.controls", back, h("span.grow"), save, h("button.primary", { "data-action": "print", disabled: !detail }, "Print")),
    sheet(card, detail),
  ];
}
