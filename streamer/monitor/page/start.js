// The dialog that starts a session.

import { ask, field } from "./commands.js";
import { post } from "./connection.js";
import { h } from "./dom.js";

const UNITS = ["uV", "mV", "V", "nV"];

const flag = (label, name, attributes) => h("label", label, h("input", { name, autocomplete: "off", maxlength: 200, ...attributes }));
const options = (values) => values.map((value) => h("option", { value }));

const deviceFlags = (devices) =>
  h("details", h("summary", "Device, if the stream does not describe itself"), devices, h("datalist", { id: "units" }, options(UNITS)), [
    h("div.flags", [
      flag("Device profile", "device", { list: "devices", maxlength: 1000 }),
      flag("Rate, Hz", "rate", { inputmode: "decimal", pattern: " *\\d+([.]\\d+)? *", title: "A number such as 250 or 256.5" }),
      flag("Unit", "unit", { list: "units", placeholder: "uV, or µV a count" }),
      flag("Reference electrode", "reference"),
      flag("Channels, in the stream's order", "channels", { maxlength: 20000, placeholder: "Fp1, Fp2, F7, …" }),
      h("p.quiet", "If you fill in any of these, none of the engine's own device flags apply to this session."),
    ]),
  ]);

function read({ subject, stream, ...flags }) {
  const hints = Object.fromEntries(Object.entries(flags).map(([name, text]) => [name, text.trim()]).filter(([, text]) => text));
  if (hints.rate) hints.rate = Number(hints.rate);
  if (hints.channels) hints.channels = hints.channels.split(",").map((name) => name.trim());
  return { subject: subject.trim(), stream, hints };
}

export async function start(cards) {
  const [offers, devices] = [h("div.offers", h("p.quiet", "Looking for streams…")), h("datalist", { id: "devices" })];
  const body = [field("Subject", "subject", 200), field("Stream", "stream", 200), offers, deviceFlags(devices)];
  const form = ask({ action: "start" }, { title: "Start a session", body, confirm: "Start", read });
  const offer = ({ name, about }) => {
    const user = cards.find((card) => !card.over && card.source === name);
    const button = h("button.offer", { type: "button", disabled: Boolean(user) }, h("b", name), user ? `In use for ${user.subject}` : about);
    button.onclick = () => (form.elements.stream.value = name);
    return button;
  };
  devices.append(...options(await post("devices").catch(() => [])));
  const streams = await post("streams").catch(() => []);
  const none = h("p.quiet", "No stream was found. Type its name, and the session will wait for it.");
  offers.replaceChildren(...(streams.length ? streams.map(offer) : [none]));
}
