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

const banner = (symbol, title, text, buttons) => h("p.banner", icon(symbol), h("span", h("b", title), " ", text), buttons);

/** A button's action names its session and stream, so that it is never reused for another under a click. */
function question(card) {
  const button = (stream) =>
    h("button", { "data-action": `confirm ${card.id} ${stream}`, "data-session": card.id, "data-stream": stream }, `Confirm ${stream} for ${card.subject}`);
  return banner("unplugged", `Whose amplifier? ${card.subject} waits.`, card.question, card.candidates.map(button));
}

function unsaved(cards) {
  const lost = (card) => card.record_state === "incomplete";
  return [
    ...shared(cards.filter((card) => !lost(card)), "record_error", (who, fault) =>
      banner("warning", `The record of ${who} is not being written.`, `${fault}. See to the disk now.`)),
    ...shared(cards.filter(lost), "record_error", (who, fault) => banner("warning", `The record of ${who} is incomplete:`, `${fault}.`)),
  ];
}

/** One banner a fault, however many subjects share it: a full disk hits them all. */
function shared(cards, field, describe) {
  const faults = [...new Set(cards.map((card) => card[field]).filter(Boolean))];
  return faults.slice(0, 3).map((fault) => {
    const names = cards.filter((card) => card[field] === fault).map((card) => card.subject);
    return describe(names.length > 4 ? count(names.length, "subject") : names.join(", "), fault);
  });
}

export function alerts(contact, cards, nodes, overload) {
  const [, title, text] = CONTACT[contact];
  if (title) return [banner("unplugged", title, text)];
  const active = cards.filter((card) => !card.over);
  const errors = shared(active, "error", (who, fault) => banner("halt", `${who}:`, fault));
  const failed = nodes.filter((node) => node.state === "failed").map((node) => node.name);
  return [
    ...active.filter((card) => card.question).map(question),
    ...unsaved(active),
    ...(overload ? [banner("warning", "Scores come late.", overload)] : []),
    ...errors,
    ...(failed.length && !errors.length ? [banner("halt", `Failed: ${failed.join(", ")}.`, "Start the engine again.")] : []),
  ];
}
