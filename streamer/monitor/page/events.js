import { h } from "./dom.js";
import { clock, count, duration, number } from "./format.js";

const KINDS = { mark: "Mark", gap: "Gap", pause: "Pause", reset: "Reset" };
const ON_SCREEN = 200;

function row({ kind, start, end, text }) {
  const words = { pause: "Not scored", reset: "The score starts afresh" }[kind] ?? text;
  const length = end > start && h("span.quiet", ` (${end - start < 60 ? `${number(end - start)} s` : duration(end - start)})`);
  return h("li", h("time", clock(start)), h("b", KINDS[kind] ?? kind), h("span", words, length));
}

export function eventList(detail, newestFirst) {
  const all = detail?.events ?? [];
  const events = newestFirst ? all.slice(-ON_SCREEN).reverse() : all;
  const leftOut = (detail?.events_left_out ?? 0) + all.length - events.length;
  const late = detail?.joined >= 1;
  return [
    events.length ? h("ol.events", events.map(row)) : h("p.quiet", late ? "None seen." : "None."),
    leftOut > 0 && h("p.quiet", `${count(leftOut, "earlier event")} not shown.`),
    late && h("p.quiet", `The monitor joined at ${clock(detail.joined)}, and may lack what came before.`),
  ];
}
