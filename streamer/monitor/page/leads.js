// The rows that the scope draws: the source's channels through a montage and the notch.

import { notch } from "./notch.js";

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
const swing = (values) => Math.max(...values) - Math.min(...values);

function derive({ channels: [plus, minus] }, data) {
  if (minus === undefined) return data[plus];
  return data[plus].map((value, n) => (value === null || data[minus][n] === null ? null : value - data[minus][n]));
}

export class Leads {
  pieces = [];

  /** `mains` is 0 for no notch. */
  constructor(rows, mains) {
    Object.assign(this, { rows, mains });
  }

  add({ start, end, rate, data }) {
    const { rows, mains } = this;
    const unbroken = start - (this.pieces.at(-1)?.end ?? -Infinity) < 0.5 / rate;
    if (mains && !unbroken) this.filters = rows.map(() => notch(mains, rate));
    const shown = rows.map((row, k) => (mains ? derive(row, data).map(this.filters[k]) : derive(row, data)));
    this.pieces.push({ start, end, rate, data: shown, swing: median(shown.filter((_, k) => rows[k].used).map(swing)) });
  }

  forget(before) {
    this.pieces = this.pieces.filter((piece) => piece.end > before);
  }

  /** From trough to peak. Medians ignore an artifact or a bad channel. */
  get usualSwing() {
    return median(this.pieces.map((piece) => piece.swing));
  }
}
