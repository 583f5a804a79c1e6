import { alerts, counts, linkState } from "./alerts.js";
import { act, vouch } from "./commands.js";
import { connect } from "./connection.js";
import { byId, show } from "./dom.js";
import { graph } from "./graph.js";
import { overview } from "./overview.js";
import { Scope } from "./scope.js";
import { start } from "./start.js";
import { outOfTouch } from "./status.js";
import { showSubject } from "./subject.js";
import { summaryView } from "./summary.js";

// `contact` is the engine's "running", "lost" or "unheard", or this page's own "connecting" or "offline".
const state = { contact: "connecting", cards: new Map(), nodes: [], detail: null, view: "overview", id: null, model: 0 };
const scope = new Scope();

const current = (card) => (state.contact === "running" ? card : outOfTouch(card));

function render() {
  const cards = [...state.cards.values()].map(current);
  const card = cards.find(({ id }) => id === state.id);
  const detail = state.detail?.id === state.id ? state.detail : null;
  const view = card ? state.view : "overview";
  const live = state.contact === "running";
  for (const name of ["overview", "subject", "summary"]) byId(name).hidden = name !== view;
  byId("graph").hidden = view === "summary" || !state.nodes.length;
  byId("start").disabled = !live;

  const warnings = alerts(state.contact, cards, state.nodes, state.overload);
  show(byId("alerts"), warnings);
  show(byId("counts"), counts(cards));
  show(byId("link"), linkState(state.contact));
  show(byId("graph"), graph(state.nodes, live));
  show(byId("overview"), view === "overview" && overview(cards, live));
  show(byId("summary"), view === "summary" && summaryView(card, detail));
  if (view === "subject") showSubject(card, detail, state.model, scope, live);
  document.title = `${warnings.length ? "⚠ " : ""}${card ? `${card.subject} · ` : ""}EEG monitor`;
}

function route() {
  const [, view, id] = location.hash.match(/^#(subject|summary)\/(.+)$/) ?? [];
  const before = state.id;
  state.view = view ?? "overview";
  state.id = id ? new URLSearchParams(`id=${id}`).get("id") : null; // unlike decodeURIComponent, it never throws
  if (state.id !== before) {
    state.model = 0;
    scope.clear();
  }
  render();
}

const ask = connect({
  viewed: () => state.id,
  onFrame(frame, first) {
    if (first) {
      state.cards.clear();
      scope.clear();
    }
    for (const card of frame.cards) state.cards.set(card.id, card);
    for (const id of frame.gone) state.cards.delete(id);
    const changed = first || frame.cards.length || frame.detail || !frame.traces || frame.engine !== state.contact;
    Object.assign(state, { contact: frame.engine, nodes: frame.nodes, overload: frame.overload, detail: frame.detail ?? state.detail });
    if (frame.traces?.id === state.id) scope.add(frame.traces);
    if (changed) render();
    else scope.draw();
  },
  onLost() {
    state.contact = "offline";
    render();
  },
});

addEventListener("hashchange", () => {
  route();
  ask();
  scrollTo(0, 0);
});
addEventListener("resize", render);
addEventListener("click", ({ target }) => {
  const { action, model, session, stream } = target.closest("[data-action]")?.dataset ?? {};
  if (action === "model") {
    state.model = Number(model);
    render();
  } else if (action === "print") print();
  else if (action === "start") start([...state.cards.values()]);
  else if (session) vouch(state.cards.get(session), stream);
  else if (action) act(action, state.cards.get(state.id));
});
route();
