// The top bar, and the banners that stay in view under it.

import { h } from "./dom.js";
import { count } from "./format.js";
import { icon } from "./icons.js";
import { needsAttention } from "./status.js";

const CONTACT = {
  running: ["Live"],
  connecting: ["Connecting"],
  unheard: ["No engine", "Waiting for the engine.", "Start 'streamer run', or check the monitor's endpoint and --keys."],
  lost: ["No engine", "The engine does not answer.", "Nothing here is live. Check its terminal. The page goes on when it is back."],
  offline: ["Offline", "Connection lost.", "Nothing here is live. Check that the engine is running. The page reconnects by itself."],
};

export const linkState = (contact) => h("span.contact", { "data-contact": contact }, CONTACT[contact][0]);

export function counts(cards) {
  const active = cards.filter((card) => !card.over);
  const troubled = active.filter(needsAttention).length;
  return [
    active.length > 0 && h("span", count(active.length, "session")),
    troubled > 0 && h("b.attention", icon("warning"), `${troubled} to check`),
  ];
}

const banner = (symbol, title, text) => h("p.banner", icon(symbol), h("span", h("b", title), " ", text));

/** One banner a fault, however many subjects share it: a full disk hits them all. */
function shared(cards, field, describe) {
  const faults = [...new Set(cards.map((card) => card[field]).filter(Boolean))];
  return faults.slice(0, 3).map((fault) => {
    const names = cards.filter((card) => card[field] === fault).map((card) => card.subject);
    return describe(names.length > 4 ? count(names.length, "subject") : names.join(", "), fault);
  });
}

export function alerts(contact, cards, nodes) {
  const [, title, text] = CONTACT[contact];
  if (title) return [banner("unplugged", title, text)];
  const active = cards.filter((card) => !card.over);
  const errors = shared(active, "error", (who, fault) => banner("halt", `${who}:`, fault));
  const failed = nodes.filter((node) => node.state === "failed").map((node) => node.name);
  return [
    ...shared(active, "record_error", (who, fault) =>
      banner("warning", `The record of ${who} is not being written.`, `${fault}. Make room on the disk now.`)),
    ...errors,
    ...(failed.length && !errors.length ? [banner("halt", `Failed: ${failed.join(", ")}.`, "Start the engine again.")] : []),
  ];
}
