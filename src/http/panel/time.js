// Times as the site's clocks show them, wherever the phone is. A "local" time is a count of milliseconds whose UTC
// calendar reads as the site's does.

import { plant } from "./link.js";

export const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
/** @type {Record<string, number>} */
const UNITS_MS = { d: DAY, h: HOUR, m: MINUTE, s: 1000, ms: 1, us: 1e-3, ns: 1e-6 };
/** @type {Map<string, ?Intl.DateTimeFormat>} */
const zones = new Map();

export const now = () => Date.now() + plant.clock.ahead;

/** @param {string} timeZone */
function zoneNamed(timeZone) {
  try {
    return new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return null;
  }
}

/** A zone that has no name, or that the browser does not know, keeps today's offset. @param {number} time */
export function toLocal(time) {
  const { zone, offset } = plant.clock;
  if (zone && !zones.has(zone)) zones.set(zone, zoneNamed(zone));
  const found = /GMT(?:([+-])(\d+):(\d+))?/.exec(zones.get(zone ?? "")?.format(time) ?? "");
  if (!found) return time + offset * 1000;
  const [, sign = "+", hours = 0, minutes = 0] = found;
  return time + (sign === "+" ? 1 : -1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** @type {(local: number, parts: Intl.DateTimeFormatOptions) => string} */
export const spell = (local, parts) => new Date(local).toLocaleString(undefined, { timeZone: "UTC", ...parts });

/** @param {number} local */
export const iso = (local) => new Date(local).toISOString();

/** @type {(local: number, withSeconds?: boolean) => string} */
export const timeOfDay = (local, withSeconds) => iso(local).slice(11, withSeconds ? 19 : 16);

/** @param {number} local */
export function dayOf(local) {
  const today = toLocal(now());
  const near = ["Yesterday", "Today", "Tomorrow"][Math.floor(local / DAY) - Math.floor(today / DAY) + 1];
  const year = iso(local).slice(0, 4) === iso(today).slice(0, 4) ? undefined : "numeric";
  return near ?? spell(local, { weekday: "short", day: "numeric", month: "short", year });
}

/** @type {(local: number, withSeconds?: boolean) => string} */
export const dayAndTime = (local, withSeconds) => `${dayOf(local)} ${timeOfDay(local, withSeconds)}`;

/** @type {(time: string | number, withSeconds?: boolean) => string} */
export const moment = (time, withSeconds) => dayAndTime(toLocal(new Date(time).getTime()), withSeconds);

/** `T#1h30m` in milliseconds. @param {string} literal */
export function parseDuration(literal) {
  const parts = [...literal.matchAll(/([\d.]+)(ms|us|ns|[dhms])/g)];
  return (literal.includes("-") ? -1 : 1) * parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNITS_MS[unit], 0);
}

/** `TOD#06:30:00`, `D#2026-06-01` or `DT#2026-06-01-06:30:00` as a local time. @param {string} literal */
export function parseMoment(literal) {
  const [, date = "1970-01-01", time = "00:00:00"] = /#(\d+-\d+-\d+)?-?([\d:.]+)?$/.exec(literal) ?? [];
  return Date.parse(`${date}T${time}Z`);
}
