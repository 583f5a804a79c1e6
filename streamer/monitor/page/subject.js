import { courseCharts } from "./course.js";
import { byId, h, show } from "./dom.js";
import { electrodePanel, faulty, severity } from "./electrodes.js";
import { eventList } from "./events.js";
import { clock, link } from "./format.js";
import { icon } from "./icons.js";
import { isWide, picturePanel } from "./pictures.js";
import { qualityPanel } from "./quality.js";
import { advice, caveats, probabilities, sessionState, verdict } from "./status.js";

const NOTHING = { points: [], bars: [], changes: [], picture: null };
const FROZEN = { waiting: "Waiting for the stream", no_signal: "No signal", lost: "Not live" };
const [PADDING, NARROWEST] = [32, 200];

function controls(card, live) {
  if (card.over) return h("a.button", { href: link("summary", card) }, icon("page"), "Summary");
  const button = (action, symbol, text, possible = card.state !== "waiting") =>
    h("button", { "data-action": action, disabled: !(live && possible) }, icon(symbol), text);
  return [
    button("mark", "flag", "Mark"),
    card.state === "paused" ? button("resume", "play", "Resume") : button("pause", "pause", "Pause"),
    card.results[0].model && button("reset", "reset", "Reset"),
    button("stop", "stop", "Stop", true),
  ];
}

function heading(card, live) {
  const kept = card.record || card.state === "waiting" ? "" : " · no record is kept";
  return [
    h("a.button.back", { href: "#", "aria-label": "All subjects", title: "All subjects" }, icon("back")),
    h("h1", { title: card.subject }, card.subject),
    sessionState(card),
    h("span.source.quiet", { title: card.record }, card.source, kept),
    h("div.controls", controls(card, live)),
  ];
}

function results(card, chosen) {
  const several = card.results.length > 1;
  const result = card.results[chosen];
  const tab = (each, k) => {
    const attributes = { "data-action": "model", "data-model": k, "aria-pressed": String(k === chosen), title: each.model };
    const twin = card.results.some((other) => other !== each && other.config === each.config);
    const button = h("button.tab", attributes, h("span", twin ? each.model : each.config), verdict(each), caveats(card, each));
    // Below the last model's status, these would read as that model's.
    return [button, k === chosen && h("div.result", probabilities(each), advice(each))];
  };
  const figure = (name, seconds) => h("div", h("dt", name), h("dd", clock(seconds)));
  return [
    h("header", h("h2", result.model ? "Result" : "Session"), h("span.quiet", several ? "Choose a model to see why" : card.results[0].config)),
    several ? h("div.tabs", card.results.map(tab)) : h("div.result", verdict(result), caveats(card, result), probabilities(result), advice(result)),
    h("dl.figures", figure("Clean signal", result.clean_seconds), figure("Length", card.t)),
  ];
}

export function showSubject(card, detail, chosen, scope, live) {
  const result = card.results[chosen];
  const history = detail?.models[chosen] ?? NOTHING;
  const width = (id) => Math.max(NARROWEST, byId(id).clientWidth - PADDING);
  show(byId("heading"), heading(card, live));
  show(byId("results"), results(card, chosen));
  show(byId("electrodes"), electrodePanel(card));
  byId("picture").hidden = !result.model;
  byId("subject").classList.toggle("stacked", !result.model || isWide(history.picture));
  show(byId("picture"), result.model && picturePanel(history, result, width("picture")));
  show(byId("course"), result.model ? courseCharts(card, result, history, detail, width("course")) : qualityPanel(card, detail, width("course")));
  show(byId("events"), h("header", h("h2", "Marks and events")), eventList(detail, true));
  scope.annotate({
    events: detail?.events ?? [],
    rejected: detail?.rejected ?? [],
    changes: (result.model ? history : detail)?.changes ?? [],
    faults: new Map(card.judged ? faulty(card).map(({ name, state }) => [name, severity(state)]) : []),
    frozen: card.over ? "The session is over" : FROZEN[card.state],
  });
}
