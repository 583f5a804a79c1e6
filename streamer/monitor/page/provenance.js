// What a model was trained on.

import { h } from "./dom.js";
import { count, number } from "./format.js";

export const facts = (pairs) => h("dl.facts", pairs.map(([name, value]) => value && [h("dt", name), h("dd", value)]));

function people(byClass) {
  const counts = Object.entries(byClass);
  return `${counts.reduce((total, [, n]) => total + n, 0)} (${counts.map(([name, n]) => `${name}: ${n}`).join(", ")})`;
}

const percent = (part) => `${Math.round(100 * part)}%`;

export function provenance(training) {
  if (!training) return h("p.quiet", "The engine did not say. Replay the record with --report to see it.");
  const { cohort, trained, subjects, learned, channels, rate, inner_folds: folds, calibration, warnings } = training;
  const accuracy = calibration?.accuracy == null ? "Its accuracy here is unknown." : `${percent(calibration.accuracy)} right when held out.`;
  return [
    facts([
      ["Cohort", cohort],
      ["Date", trained],
      ["Subjects", subjects && people(subjects) + (learned ? `, with ${learned} learned since training` : "")],
      ["Channels", `${channels.join(", ")}, at ${number(rate)} Hz`],
      ["In training", folds && `${percent(1 - folds.error_rate)} of ${count(folds.subjects, "held-out subject")} right, when forced to choose. That is a hopeful figure: the same folds chose the settings, and other labs' recordings differ.`],
      ["Calibration", calibration?.classes && `Local subjects: ${people(calibration.classes)}. ${accuracy}`],
    ]),
    warnings.length ? h("ul.warnings", warnings.map((text) => h("li.caveat", text))) : h("p.quiet", "Training gave no warnings."),
  ];
}
