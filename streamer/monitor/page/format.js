export function clock(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const two = (number) => String(number).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(whole % 60)}`;
}

export const duration = (seconds) => {
  const whole = Math.floor(seconds + 1e-6);
  const parts = [[Math.floor(whole / 3600), "h"], [Math.floor(whole / 60) % 60, "min"], [whole % 60, "s"]];
  return parts.filter(([n]) => n).flat().join(" ") || "0 s";
};

/** No model is certain, so rounding never says that one is. */
export const chance = (p) => (p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : `${Math.round(100 * p)}%`);

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const number = (x) => String(Number(x.toPrecision(3))).replace("-", "−");

/** Rounding hides neither a rare fault nor a rare good window. */
export const share = (part, whole) => (part === whole ? "100%" : chance(part / whole));

export const when = (unix) => new Date(1000 * unix).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const link = (view, card) => `#${view}/${encodeURIComponent(card.id)}`;

/** The style of a class: a colour, which always comes with its name or its shape. */
export const tint = (classes, name) => `tint-${Math.max(0, classes.indexOf(name)) % 6}`;
