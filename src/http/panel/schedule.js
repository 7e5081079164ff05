// Works out a schedule's coming runs from its settings, by the rules of the library's blocks. All times are local.

import { DAY, iso, parseMoment } from "./time.js";

/** In the order of `Date.getUTCDay`. */
export const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
export const START_PINS = ["startAt", ...[1, 2, 3, 4, 5, 6, 7, 8].map((number) => `startAt[${number}]`)];
const DAYS_SEARCHED = 800;

/** @type {(pin: (name: string) => any, day: number) => boolean} */
function runsOn(pin, day) {
  const monthAndDay = (/** @type {number} */ local) => iso(local).slice(5, 10);
  const [first, last] = [pin("seasonStart") ?? "D#2000-01-01", pin("seasonEnd") ?? "D#2000-12-31"].map(parseMoment).map(monthAndDay);
  const [hasBegun, hasNotEnded] = [monthAndDay(day) >= first, monthAndDay(day) <= last];
  const daysIn = (day - parseMoment(pin("firstDay") ?? "D#1970-01-01")) / DAY;
  return (first <= last ? hasBegun && hasNotEnded : hasBegun || hasNotEnded)
    && daysIn >= 0 && daysIn % Math.max(1, pin("everyDays") ?? 1) === 0
    && (pin("everyDay") || pin(WEEKDAYS[new Date(day).getUTCDay()]));
}

/** Midnight counts only in the first place. @type {(name: string, literal: ?string) => boolean} */
export const isStart = (name, literal) => Boolean(literal) && (!/\[[2-8]\]/.test(name) || parseMoment(literal ?? "") !== 0);

/** @type {(pin: (name: string) => any, after: number, count: number) => number[]} */
export function comingRuns(pin, after, count) {
  const times = new Set(START_PINS.filter((name) => isStart(name, pin(name))).map((name) => parseMoment(pin(name))));
  const [starts, today] = [[...times].sort((a, b) => a - b), after - (after % DAY)];
  const runs = [];
  for (let day = today; runs.length < count && day < today + DAYS_SEARCHED * DAY; day += DAY) {
    if (runsOn(pin, day)) runs.push(...starts.map((start) => day + start).filter((run) => run > after));
  }
  return runs.slice(0, count);
}
