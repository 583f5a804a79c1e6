// The scrolling traces. The canvas is painted once a piece and slides by a transform, which costs no repainting.

import { byId, h, show } from "./dom.js";
import { clock } from "./format.js";

const KEPT_SECONDS = 32;
const MARGIN_SECONDS = 1; // painted beyond the left edge, for the slide
const [TOP, BOTTOM] = [20, 20];
const GAINS = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000]; // microvolts between traces
const SLIDE_MS = 50; // a step; a PC without a graphics card pays for each
const INK = { trace: "#24364d", faulty: "#b3261e", grid: "#e9edf2", text: "#5b6878", change: "#1d5fa8", mark: "#18222e" };
const KEY = { change: "change point", rejected: "rejected", gap: "gap or pause", mark: "mark" };

const clip = (value, low, high) => Math.max(low, Math.min(high, value));

export class Scope {
  canvas = byId("traces");
  notes = { events: [], rejected: [], changes: [], faulty: [], frozen: null };

  constructor() {
    this.clear();
    show(byId("trace-key"), Object.entries(KEY).map(([kind, text]) => h("span", h("i", { class: kind }), text)));
    show(byId("gain"), h("option", { value: "" }, "Auto"), GAINS.map((gain) => h("option", { value: gain }, `${gain} µV`)));
    for (const id of ["gain", "span"]) byId(id).addEventListener("change", () => this.draw());
  }

  clear() {
    Object.assign(this, { channels: [], pieces: [], end: 0, drawnEnd: 0, gain: 100 });
  }

  add({ channels, pieces }) {
    if (pieces[0].start < this.end - 0.1 || channels.length !== this.channels.length) this.clear();
    for (const piece of pieces) piece.end = piece.start + piece.data[0].length / piece.rate;
    this.channels = channels;
    this.end = pieces.at(-1).end;
    this.pieces = [...this.pieces, ...pieces].filter((piece) => piece.end > this.end - KEPT_SECONDS);
    this.fitGain();
  }

  /** Labs' amplitudes differ a hundredfold. Medians ignore an artifact or a bad channel, and small changes are ignored. */
  fitGain() {
    const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
    const swing = (values) => Math.max(...values) - Math.min(...values);
    const wanted = 1.6 * median(this.pieces.map((piece) => (piece.swing ??= median(piece.data.map(swing)))));
    const misfit = (gain) => Math.abs(Math.log(gain / wanted));
    if (wanted > 0 && misfit(this.gain) > 0.7) this.gain = GAINS.toSorted((a, b) => misfit(a) - misfit(b))[0];
    show(byId("gain").options[0], `Auto, ${this.gain} µV`);
  }

  annotate(notes) {
    this.notes = notes;
    this.draw();
  }

  draw() {
    const { canvas, notes, channels } = this;
    const paper = byId("paper");
    if (!paper.clientWidth || document.hidden) return;
    show(byId("frozen"), notes.frozen ?? (!this.pieces.length && "Waiting for signal"));
    show(byId("leads"), channels.map((name) => h("span", { class: notes.faulty.includes(name) && "bad", title: name }, name)));
    byId("leads").classList.toggle("dense", channels.length > 32);

    const span = Number(byId("span").value);
    const [perSecond, height, ratio] = [paper.clientWidth / span, paper.clientHeight, devicePixelRatio];
    const width = Math.round(perSecond * (span + MARGIN_SECONDS));
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    canvas.style.width = `${width}px`;
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.font = `11px ${getComputedStyle(paper).fontFamily}`;
    if (!this.pieces.length) return;
    const view = { x: (t) => width - (this.end - t) * perSecond, from: this.end - span - MARGIN_SECONDS, to: this.end, height, span };
    paintGrid(pen, view);
    paintSpans(pen, view, notes);
    this.paintTraces(pen, view);
    paintMoments(pen, view, notes);
    this.slide(perSecond);
  }

  paintTraces(pen, { x, from, height }) {
    const row = (height - TOP - BOTTOM) / this.channels.length;
    const scale = row / (Number(byId("gain").value) || this.gain);
    const pieces = this.pieces.filter((piece) => piece.end > from);
    this.channels.forEach((name, k) => {
      let last = -Infinity;
      pen.beginPath();
      for (const { start, rate, data } of pieces) {
        data[k].forEach((value, n) => {
          if (value === null) return;
          const t = start + n / rate;
          // Negative is up, as in clinical EEG. A wild channel is clipped, so that it cannot bury the others.
          const y = clip(TOP + (k + 0.5) * row + clip(value * scale, -2 * row, 2 * row), TOP - 2, height - BOTTOM + 4);
          if (t - last < 1.5 / rate) pen.lineTo(x(t), y);
          else pen.moveTo(x(t), y);
          last = t;
        });
      }
      pen.strokeStyle = this.notes.faulty.includes(name) ? INK.faulty : INK.trace;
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

function rule(pen, x, top, bottom, colour, dash = []) {
  pen.strokeStyle = colour;
  pen.setLineDash(dash);
  pen.beginPath();
  pen.moveTo(x, top);
  pen.lineTo(x, bottom);
  pen.stroke();
  pen.setLineDash([]);
}

function paintGrid(pen, { x, from, to, height, span }) {
  pen.fillStyle = INK.text;
  pen.textAlign = "center";
  for (let t = Math.max(0, Math.ceil(from)); t <= to; t++) {
    rule(pen, x(t), TOP, height - BOTTOM, INK.grid);
    if (t % (span > 10 ? 5 : 2) === 0) pen.fillText(clock(t), x(t), height - 5);
  }
  pen.textAlign = "left";
}

function paintSpans(pen, { x, from, height }, { events, rejected }) {
  const breaks = events.filter(({ kind }) => kind === "gap" || kind === "pause");
  const spans = [
    ...rejected.map(([start, end]) => [start, end, "rejected", "#fdf0d5", "#7a4f00"]),
    ...breaks.map(({ start, end, kind }) => [start, end, kind, "#dfe4ea", INK.text]),
  ];
  for (const [start, end, text, fill, ink] of spans.filter((each) => each[1] > from)) {
    const left = x(Math.max(start, from + MARGIN_SECONDS));
    pen.fillStyle = fill;
    pen.fillRect(x(Math.max(start, from)), 0, Math.max(2, x(end) - x(Math.max(start, from))), height - BOTTOM);
    pen.fillStyle = ink;
    pen.fillText(text, left + 5, 13);
  }
}

function paintMoments(pen, { x, from, height }, { events, changes }) {
  for (const t of changes.filter((each) => each > from)) {
    pen.lineWidth = 2;
    rule(pen, x(t), TOP, height - BOTTOM, INK.change, [6, 4]);
  }
  for (const { kind, start, text } of events.filter((each) => each.start > from && ["mark", "reset"].includes(each.kind))) {
    const words = kind === "reset" ? "reset" : text.length > 30 ? `${text.slice(0, 29)}…` : text;
    pen.lineWidth = 1.5;
    rule(pen, x(start), 0, height - BOTTOM, INK.mark);
    pen.fillStyle = INK.mark;
    pen.fillRect(x(start), 0, pen.measureText(words).width + 10, 18);
    pen.fillStyle = "#fff";
    pen.fillText(words, x(start) + 5, 13);
  }
}
