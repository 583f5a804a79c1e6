// A label is a solid dark block. Every other status has an icon, a border and words of its own, and says what to do.

import { h, s } from "./dom.js";
import { faulty, severity } from "./electrodes.js";
import { chance, tint } from "./format.js";
import { icon } from "./icons.js";

export const STATUSES = {
  warming_up: ["Warming up", "hourglass", "Keep recording. There is too little clean signal so far."],
  uncertain: ["Uncertain", "question", "The model cannot tell the classes apart. Record for longer."],
  out_of_reference: ["Out of reference", "outside", "Check the cap and the model. This is unlike its training cohort."],
  bad_signal: ["Bad signal", "warning", "Check the electrodes, and ask the subject to keep still."],
  no_signal: ["No signal", "flat", "Check the amplifier and its streaming program."],
  paused: ["Paused", "pause", "Resume to go on scoring."],
  waiting: ["No stream yet", "search", "Start the amplifier's stream, and check its name."],
  behind: ["No current score", "clock", "Wait for the next window. If this lasts, look at the graph's lag."],
  stopped: ["Scoring stopped", "halt", "Replay the record once the fault is mended."],
  refused: ["Source refused", "halt", "Mend the fault, and start again."],
  interrupted: ["Interrupted", "halt", "The engine ended mid-session. Start it with --resume, or replay the record."],
  lost: ["Not live", "unplugged", "Contact is lost. Check that the engine is running."],
  recording: ["Recording", "wave", "There is no model, so there is no label."],
  recorded: ["Recorded", "page", "There was no model. Replay the record with one to get a label."],
  unscored: ["Not scored", "wave", "There is no model, so there is no label."],
};
const FAULTS = ["out_of_reference", "bad_signal", "no_signal", "stopped", "refused", "lost", "behind"];

export const needsAttention = (card) =>
  Boolean(card.record_error || card.question) ||
  card.results.some(({ status, without }) => FAULTS.includes(status) || without.length > 0) ||
  (card.judged && faulty(card).some(({ state }) => severity(state) === "dead"));

/** Without contact, only a final result is still true. */
export function outOfTouch(card) {
  if (card.over) return card;
  const lost = { status: "lost", label: null, probabilities: null, reason: null, without: [] };
  return { ...card, state: "lost", judged: false, results: card.results.map((each) => (each.final ? each : { ...each, ...lost })) };
}

const wording = ({ status }) => STATUSES[status] ?? [status, "question", ""];

/** A reason ends with what to do. Where room is short, that part must not be the one that is cut off. */
export function advice(result, brief = false) {
  if (result.status === "ok") return null;
  const general = result.status === "paused" && !result.model ? "The signal is still being recorded." : wording(result)[2];
  let text = result.reason ?? general;
  if (brief && result.status === "uncertain") text = text.split(". ").at(-1);
  else if (brief && ["out_of_reference", "no_signal"].includes(result.status)) text = general;
  return h("p.advice", { title: result.reason }, text.split(/(--[a-z-]+)/).map((part, k) => (k % 2 ? h("code", part) : part)));
}

export function verdict(result) {
  const attributes = { "data-status": result.status };
  if (result.status === "ok") {
    const kind = result.final ? "Final label" : "Label so far";
    return h("div.verdict", attributes, h("b.label", { title: result.label }, result.label), h("small", kind));
  }
  const [name, symbol] = wording(result);
  const title = result.final && result.status === "warming_up" ? "Too short" : name;
  return h("div.verdict", attributes, icon(symbol), h("b", title), h("small", result.model ? "No label" : "No model"));
}

/** What qualifies a result, and so goes wherever its label does. */
export function caveats(card, { without, caution, final }) {
  // An electrode that the cap lacks is published like one whose samples are NaN.
  const sends = (name) => card.electrodes.some((each) => each.name === name && each.state !== "missing");
  const [broken, silent] = [true, false].map((wanted) => without.filter((name) => sends(name) === wanted));
  const named = (names) => (names.length < without.length ? names.join(", ") : names.length > 1 ? "them" : "it");
  return [
    without.length > 0 && h("p.caveat.without", icon("warning"), h("span", [
      h("b", `${final ? "Scored" : "Scoring"} without ${without.join(", ")}.`),
      broken.length > 0 && ` Mend ${named(broken)}${final ? " before the next recording" : ""}.`,
      silent.length > 0 && ` Add ${named(silent)} to the cap, or mend the connection.`,
    ])),
    caution && h("p.caveat.caution", icon("question"), h("span", caution)),
  ];
}

export const verdicts = (card) =>
  h("div.verdicts", card.results.map((each) => [card.results.length > 1 && h("span.model", each.model), verdict(each), caveats(card, each)]));

export const meter = (share, style) =>
  s("svg.meter", { class: style, "aria-hidden": "true" }, [
    s("rect.track", { width: "100%", height: "100%", rx: 3 }),
    s("rect.paint", { width: `${(100 * share).toFixed(1)}%`, height: "100%", rx: 3 }),
  ]);

export function probabilities({ probabilities: odds, classes, status }) {
  const row = (name) => [
    h("span", { title: name }, name),
    meter(odds[name], status === "ok" ? tint(classes, name) : "muted"),
    h("b", chance(odds[name])),
  ];
  return odds && h("div.odds", classes.map(row));
}

const STATES = {
  waiting: "Waiting", paused: "Paused", no_signal: "No signal", ending: "Ending", ended: "Finished",
  refused: "Refused", interrupted: "Interrupted", lost: "Not live",
};

export const sessionState = (card) =>
  h("span.state", { "data-state": card.state }, STATES[card.state] ?? (card.record && !card.record_error ? "Recording" : "Running"));
