import { s } from "./dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 1 0 0-18";
const PATHS = {
  hourglass: "M6 3h12M6 21h12M8 3v4l8 10v4M16 3v4L8 17v4",
  question: `${RING}M9.3 9.5a2.7 2.7 0 1 1 4 2.4c-.9.5-1.3 1-1.3 2M12 17v.1`,
  outside: "M9 8a6.5 6.5 0 1 0 0 13a6.5 6.5 0 1 0 0-13M7 13v.1M11 14v.1M8.5 17v.1M17 3l5 5M22 3l-5 5",
  warning: "M12 3L2 20h20zM12 9.5v5M12 17.2v.1",
  flat: `${RING}M5.7 5.7l12.6 12.6`,
  pause: "M8 5v14M16 5v14",
  play: "M7 4l13 8-13 8z",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13a6.5 6.5 0 1 0 0-13M15.5 15.5L21 21",
  clock: `${RING}M12 7v5l3.5 2`,
  halt: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM9 9l6 6M15 9l-6 6",
  unplugged: "M2 9a15 15 0 0 1 20 0M6 13.5a9 9 0 0 1 12 0M12 19v.1M4 3l16 18",
  wave: "M2 12h4l3-7 5 14 3-7h5",
  flag: "M6 21V4h12l-3 4.5 3 4.5H6",
  reset: "M4 5v5h5M4.5 10A8 8 0 1 1 5 16",
  stop: "M6 6h12v12H6z",
  back: "M14 5l-7 7 7 7",
  page: "M6 3h9l4 4v14H6zM9.5 12h6M9.5 16h6",
};

export const icon = (name) => s("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, s("path", { d: PATHS[name] }));
