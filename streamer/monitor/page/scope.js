// The scrolling traces. The canvas is painted once a piece and slides by a transform, which costs no repainting.

import { byId, h, show } from "./dom.js";
import { Leads } from "./leads.js";
import { BOTTOM, TOP, paintGrid, paintMoments, paintSpans } from "./paper.js";

const KEPT_SECONDS = 32;
const MARGIN_SECONDS = 1; // painted beyond the left edge, for the slide
const GAINS = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000]; // microvolts between traces
const SLIDE_MS = 50; // a step; a PC without a graphics card pays for each
const GROUP_SPACE = 0.4; // rows
const INK = { trace: "#24364d", poor: "#9a6400", dead: "#b3261e", unused: "#a3aebb" };
const KEY = { change: "change point", rejected: "rejected", gap: "gap or pause", mark: "mark" };

const clip = (value, low, high) => Math.max(low, Math.min(high, value));
const spaced = (rows, k) => k > 0 && rows[k].group !== rows[k - 1].group;

export class Scope {
  canvas = byId("traces");
  notes = { events: [], rejected: [], changes: [], faults: new Map(), frozen: null };

  constructor() {
    show(byId("trace-key"), Object.entries(KEY).map(([kind, text]) => h("span", h("i", { class: kind }), text)));
    show(byId("gain"), h("option", { value: "" }, "Auto"), GAINS.map((gain) => h("option", { value: gain }, `${gain} µV`)));
    for (const select of byId("signal").querySelectorAll("select")) {
      select.addEventListener("change", () => {
        this.arrange();
        this.draw();
      });
    }
    this.clear();
  }

  clear() {
    Object.assign(this, { montages: { recorded: [], bipolar: [] }, pieces: [], end: 0, drawnEnd: 0, gain: 100 });
    this.leads = new Leads([], 0);
  }

  add({ montages, pieces }) {
    const changed = JSON.stringify(montages) !== JSON.stringify(this.montages);
    if (pieces[0].start < this.end - 0.1 || montages.recorded.length !== this.montages.recorded.length) this.clear();
    for (const piece of pieces) piece.end = piece.start + piece.data[0].length / piece.rate;
    const afresh = changed || !this.pieces.length;
    this.montages = montages;
    this.end = pieces.at(-1).end;
    this.pieces = [...this.pieces, ...pieces].filter((piece) => piece.end > this.end - KEPT_SECONDS);
    if (afresh) return this.arrange();
    for (const piece of pieces) this.leads.add(piece);
    this.leads.forget(this.end - KEPT_SECONDS);
    this.fitGain();
  }

  /** Derives all that is kept again, with the montage and the notch that are chosen. */
  arrange() {
    const [choice, none] = [byId("montage"), this.pieces.length > 0 && !this.montages.bipolar.length];
    choice.querySelector("[value=bipolar]").disabled = none;
    if (none) choice.value = "recorded";
    this.leads = new Leads(this.montages[choice.value], Number(byId("notch").value));
    for (const piece of this.pieces) this.leads.add(piece);
    this.fitGain();
  }

  /** Labs' amplitudes differ a hundredfold. Small changes are ignored. */
  fitGain() {
    const wanted = 1.6 * this.leads.usualSwing;
    const misfit = (gain) => Math.abs(Math.log(gain / wanted));
    if (wanted > 0 && misfit(this.gain) > 0.7) this.gain = GAINS.toSorted((a, b) => misfit(a) - misfit(b))[0];
    show(byId("gain").options[0], `Auto, ${this.gain} µV`);
  }

  /** A lead is as bad as the worse of its electrodes. */
  kind({ name, used }) {
    const faults = [name, ...name.split("-")].map((each) => this.notes.faults.get(each));
    return used ? (["dead", "poor"].find((kind) => faults.includes(kind)) ?? "trace") : "unused";
  }

  annotate(notes) {
    this.notes = notes;
    this.draw();
  }

  draw() {
    const { canvas, notes, leads: { rows } } = this;
    const paper = byId("paper");
    if (!paper.clientWidth || document.hidden) return;
    show(byId("frozen"), notes.frozen ?? (!this.pieces.length && "Waiting for signal"));
    const name = (row, k) => [spaced(rows, k) && h("i"), h("span", { class: this.kind(row), title: row.used ? row.name : `${row.name}: not used` }, row.name.replace(/^EEG /, ""))];
    show(byId("leads"), rows.map(name));
    byId("leads").classList.toggle("dense", rows.length > 32);

    const span = Number(byId("span").value);
    const [perSecond, height, ratio] = [paper.clientWidth / span, paper.clientHeight, devicePixelRatio];
    const width = Math.round(perSecond * (span + MARGIN_SECONDS));
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    canvas.style.width = `${width}px`;
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.font = `11px ${getComputedStyle(paper).fontFamily}`;
    if (!this.pieces.length) return;
    const edge = this.end - span;
    const view = { x: (t) => width - (this.end - t) * perSecond, from: edge - MARGIN_SECONDS, edge, to: this.end, height, span };
    paintGrid(pen, view);
    paintSpans(pen, view, notes);
    this.paintTraces(pen, view);
    paintMoments(pen, view, notes);
    this.slide(perSecond);
  }

  paintTraces(pen, { x, from, height }) {
    const { rows } = this.leads;
    const row = (height - TOP - BOTTOM) / (rows.length + GROUP_SPACE * rows.filter((_, k) => spaced(rows, k)).length);
    const scale = row / (Number(byId("gain").value) || this.gain);
    const pieces = this.leads.pieces.filter((piece) => piece.end > from);
    let baseline = TOP - row / 2;
    rows.forEach((lead, k) => {
      baseline += row * (spaced(rows, k) ? 1 + GROUP_SPACE : 1);
      const isWild = !lead.used || (this.kind(lead) !== "trace" && !this.leads.mains); // hum would bury three neighbours
      const reach = isWild ? row / 2 : 2 * row;
      let last = -Infinity;
      pen.beginPath();
      for (const { start, rate, data } of pieces) {
        data[k].forEach((value, n) => {
          if (value === null) return;
          const t = start + n / rate;
          // Negative is up, as in clinical EEG. A wild channel is clipped, so that it cannot bury the others.
          const y = clip(baseline + clip(value * scale, -reach, reach), TOP - 2, height - BOTTOM + 4);
          if (t - last < 1.5 / rate) pen.lineTo(x(t), y);
          else pen.moveTo(x(t), y);
          last = t;
        });
      }
      pen.strokeStyle = INK[this.kind(lead)];
      pen.lineWidth = 1 / devicePixelRatio; // hairlines are several times cheaper to paint
      pen.stroke();
    });
    pen.lineWidth = 1;
  }

  slide(perSecond) {
    const [advance, now] = [this.end - this.drawnEnd, performance.now()];
    if (!advance) return;
    const duration = Math.min(600, 1.3 * (now - (this.drawnAt ?? 0)));
    const left = new DOMMatrix(getComputedStyle(this.canvas).transform).e + advance * perSecond;
    Object.assign(this, { drawnEnd: this.end, drawnAt: now });
    this.motion?.cancel();
    if (advance > MARGIN_SECONDS || matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    const steps = [Math.min(left, MARGIN_SECONDS * perSecond), 0].map((offset) => ({ transform: `translateX(${offset}px)` }));
    this.motion = this.canvas.animate(steps, { duration, easing: `steps(${Math.ceil(duration / SLIDE_MS) || 1})` });
  }
}
