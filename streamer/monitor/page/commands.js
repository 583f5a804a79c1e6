// Commands to the engine. What cannot be undone is confirmed first, by the subject's name.

import { post } from "./connection.js";
import { byId, h } from "./dom.js";

const TOAST_MS = 5000;
const DONE = { start: "Started", mark: "Marked", pause: "Paused", resume: "Resumed", reset: "Reset", stop: "Stopped", confirm: "Confirmed" };
const USUAL_MARKS = ["Eyes closed", "Eyes open", "Movement", "Drowsy"];
let toastTimer;

function toast(text, failed = false) {
  Object.assign(byId("toast"), { textContent: text, className: failed ? "failed" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), failed ? 3 * TOAST_MS : TOAST_MS);
}

async function send(order) {
  await post("control", order);
  toast(`${DONE[order.action]}: ${order.text ?? order.subject}`);
}

/** The dialog stays open until the engine has agreed, so that a refusal loses nothing that was typed. */
export function ask(order, { title, body, confirm, grave = false, read = (fields) => fields }) {
  const dialog = byId("dialog");
  const problem = h("p.bad", { role: "alert" });
  const cancel = h("button", { type: "button", autofocus: grave }, "Cancel");
  const go = h("button.primary", { class: grave && "grave" }, confirm);
  const form = h("form", h("h2", { id: "question" }, title), body, problem, h("div.controls", cancel, go));
  cancel.onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (go.disabled) return;
    go.disabled = true;
    try {
      await send({ ...order, ...read(Object.fromEntries(new FormData(form))) });
      if (form.isConnected) dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      if (!dialog.open || !form.isConnected) toast(error.message, true);
    }
    go.disabled = false;
  };
  dialog.replaceChildren(form);
  dialog.showModal();
  return form;
}

export const field = (label, name, maxlength) =>
  h("label", label, h("input", { name, maxlength, required: true, autocomplete: "off", pattern: ".*\\S.*" }));

function mark(order) {
  const usual = USUAL_MARKS.map((text) => h("button", { type: "button" }, text));
  const body = [field("What happened", "text", 1000), h("div.chips", usual)];
  const form = ask(order, { title: `Mark the session of ${order.subject}`, body, confirm: "Add the mark" });
  for (const button of usual) {
    button.onclick = () => {
      form.elements.text.value = button.textContent;
      form.requestSubmit();
    };
  }
}

export function vouch(card, stream) {
  const order = { action: "confirm", subject: card.subject, recording: card.id, stream };
  const body = h("p", `Go and see who wears this amplifier. If it is another patient, their signal will be recorded and scored as that of ${card.subject}.`);
  return ask(order, { title: `Is ${stream} the amplifier of ${card.subject}?`, body, confirm: "Go on with it", grave: true });
}

export function act(action, card) {
  const order = { action, subject: card.subject, recording: card.id };
  if (action === "mark") return mark(order);
  if (action === "stop") {
    const body = h("p", card.results[0].model && "This gives the final result. ", "A stopped session cannot go on.");
    return ask(order, { title: `Stop the session of ${card.subject}?`, body, confirm: "Stop the session", grave: true });
  }
  if (action === "reset") {
    const body = h("p", "The model forgets the signal so far, and warms up again. A record keeps all of it.");
    return ask(order, { title: `Reset the score of ${card.subject}?`, body, confirm: "Reset the score", grave: true });
  }
  return send(order).catch((error) => toast(error.message, true));
}
