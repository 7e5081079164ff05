// Numbers and times as people read them.

/**
 * A value as ST spells it, but a real with four digits, or none after the point.
 * @param {import("./api.js").Reading} reading
 */
export function rounded({ value, literal }) {
  if (typeof value !== "number" || Number.isInteger(value)) return literal;
  const near = Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
  return Number.isInteger(near) ? near.toFixed(1) : String(near);
}

/** @param {number} ms */
export function milliseconds(ms) {
  /** @type {(value: number, unit: string) => string} */
  const brief = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`;
  if (ms >= 1000) return brief(ms / 1000, "s");
  return ms >= 1 ? brief(ms, "ms") : brief(ms * 1000, "µs");
}

/**
 * In its two largest units.
 * @param {number} seconds
 */
export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const parts = [
    { count: Math.floor(whole / 86400), unit: "d" },
    { count: Math.floor(whole / 3600) % 24, unit: "h" },
    { count: Math.floor(whole / 60) % 60, unit: "min" },
    { count: whole % 60, unit: "s" },
  ];
  const first = parts.findIndex((part) => part.count > 0);
  const shown = parts.slice(first).slice(0, 2).filter((part) => part.count > 0);
  return shown.map(({ count, unit }) => `${count} ${unit}`).join(" ") || "0 s";
}

/**
 * Both times are the gateway's, whose clock may differ from the browser's.
 * @type {(time: string, now: string) => string}
 */
export const ago = (time, now) => `${span((Date.parse(now) - Date.parse(time)) / 1000)} ago`;

/**
 * With its date, unless that is today.
 * @param {string} time
 */
export function clock(time) {
  const date = new Date(time);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
