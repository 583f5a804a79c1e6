// What lies under and over the traces: the grid, rejected windows, gaps, change points and marks.

import { clock } from "./format.js";

export const TOP = 20;
export const BOTTOM = 20;
const INK = { grid: "#e9edf2", text: "#5b6878", change: "#1d5fa8", mark: "#18222e" };

function rule(pen, x, top, bottom, colour, dash = []) {
  pen.strokeStyle = colour;
  pen.setLineDash(dash);
  pen.beginPath();
  pen.moveTo(x, top);
  pen.lineTo(x, bottom);
  pen.stroke();
  pen.setLineDash([]);
}

export function paintGrid(pen, { x, from, to, height, span }) {
  pen.fillStyle = INK.text;
  pen.textAlign = "center";
  for (let t = Math.max(0, Math.ceil(from)); t <= to; t++) {
    rule(pen, x(t), TOP, height - BOTTOM, INK.grid);
    if (t % (span > 10 ? 5 : 2) === 0) pen.fillText(clock(t), x(t), height - 5);
  }
  pen.textAlign = "left";
}

export function paintSpans(pen, { x, from, edge, height }, { events, rejected }) {
  const breaks = events.filter(({ kind }) => kind === "gap" || kind === "pause");
  const spans = [
    ...rejected.map(([start, end]) => [start, end, "rejected", "#fdf0d5", "#7a4f00"]),
    ...breaks.map(({ start, end, kind }) => [start, end, kind, "#dfe4ea", INK.text]),
  ];
  for (const [start, end, text, fill, ink] of spans.filter((each) => each[1] > from)) {
    const left = x(Math.max(start, edge));
    pen.fillStyle = fill;
    pen.fillRect(x(Math.max(start, from)), 0, Math.max(2, x(end) - x(Math.max(start, from))), height - BOTTOM);
    pen.fillStyle = ink;
    pen.fillText(text, left + 5, 13);
  }
}

export function paintMoments(pen, { x, from, height }, { events, changes }) {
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
