// The display notch. The engine thins the traces by block means, which folds hum to its alias at their rate.

const WIDTH_HZ = 3; // between the half-power points; wide enough for mains that is 0.2 Hz off

/** A filter for one unbroken run of one channel. It keeps its state between calls, and starts afresh after a null. */
export function notch(mains, rate) {
  // y[n] = g·(x[n] + c·x[n-1] + x[n-2]) − g·c·y[n-1] − (2g − 1)·y[n-2]. The cosine is the same for every alias.
  const g = 1 / (1 + Math.tan((Math.PI * Math.min(WIDTH_HZ, rate / 4)) / rate));
  const c = -2 * Math.cos((2 * Math.PI * mains) / rate);
  let [x1, x2, y1, y2] = [0, 0, 0, 0];
  return (x) => {
    if (x === null) {
      x1 = x2 = y1 = y2 = 0;
      return null;
    }
    const y = g * (x + c * (x1 - y1) + x2) - (2 * g - 1) * y2;
    [x1, x2, y1, y2] = [x, x1, y, y1];
    return y;
  };
}
