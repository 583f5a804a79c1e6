// The engine's nodes in the order of the signal, boxed by process.

import { h } from "./dom.js";
import { count } from "./format.js";

const LATE_SECONDS = 1;

const delay = (seconds) =>
  seconds >= 1 ? `${seconds.toFixed(1)} s` : `${(1000 * seconds).toFixed(seconds < 0.01 ? 1 : 0)} ms`;

function box(node, before, live) {
  const late = Math.max(node.lag, node.backlog) > LATE_SECONDS;
  const lag = node.backlog > LATE_SECONDS ? `${delay(node.backlog)} behind` : delay(node.lag);
  const follows = node.input === before?.name;
  return h("li.node", { class: `${follows ? "follows" : ""} ${live && (late || node.state === "failed") ? "troubled" : ""}` }, [
    h("b", node.name),
    node.input && !follows && h("span", `from ${node.input}`),
    h("span", !live ? "–" : node.state === "running" ? lag : node.state),
    node.restarts > 0 && h("span.bad", count(node.restarts, "restart")),
  ]);
}

export function graph(nodes, live) {
  const processes = [];
  nodes.forEach((node, k) => {
    if (node.process !== nodes[k - 1]?.process) processes.push({ name: node.process, restarts: node.restarts, boxes: [] });
    processes.at(-1).boxes.push(box(node, nodes[k - 1], live));
  });
  const drawn = ({ name, restarts, boxes }) => h("div.process", h("h3", `${name} · ${count(restarts, "restart")}`), h("ol", boxes));
  return [
    h("header", h("h2", "Graph"), h("span.quiet", "Lag is the time from a sample's arrival to the end of each node's work")),
    h("div.processes", processes.map(drawn)),
  ];
}
