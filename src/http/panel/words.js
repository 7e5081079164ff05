// Names and values as a grower reads them.

import { span } from "../page/format.js";
import { dayAndTime, MINUTE, parseDuration, parseMoment, spell, timeOfDay } from "./time.js";

/** @typedef {import("./api.js").Item} Item */

/** "Valve open" reads better with Yes than with On. */
const ASKS = /(\b(open|running|ready|ok|online|valid|active|busy|asleep|low|high|in progress|in service)|\w{3}ed)( \d+)?$/i;

/** `dryBelow[2]` becomes "Dry below 2". @param {string} name */
export function inWords(name) {
  const spaced = name.replace(/(\p{Ll}|\d)(\p{Lu})/gu, "$1 $2").replace(/(\p{Ll})(\d)/gu, "$1 $2").replace(/[_.[\]"]+/g, " ");
  const text = spaced.trim().replace(/\p{Lu}\p{Ll}+/gu, (word) => word.toLowerCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} path */
const lastName = (path) => /(?:"[^"]*"|[^.])+$/.exec(path)?.[0] ?? path;

/** @param {Item} item */
export const nameOf = ({ label, path }) => label?.replace(/ \[([^\]]*)\]$/, " $1") ?? inWords(lastName(path));

/** What lies between the program's name and the last name of a path, which tells alike values apart. @param {string} path */
export const placeOf = (path) => inWords(path.slice(path.indexOf(".") + 1, -lastName(path).length));

/** With as many decimals as are of use; a setting shows all that was typed. @type {(real: number, isExact?: boolean) => string} */
export function number(real, isExact) {
  const size = Math.abs(real);
  if (size >= 1e15) return real.toExponential(2);
  if (isExact) return real.toLocaleString(undefined, { maximumSignificantDigits: 7 });
  if (size < 0.1 && size >= 1e-4) return real.toLocaleString(undefined, { maximumSignificantDigits: 2 });
  const decimals = size >= 100 || size < 1e-4 ? 0 : size >= 10 ? 1 : 2;
  return (size < 1e-4 ? 0 : real).toLocaleString(undefined, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** @type {(ms: number, isExact?: boolean) => string} */
export function duration(ms, isExact) {
  if (ms < 0) return `−${duration(-ms, isExact)}`;
  if (ms > 0 && ms < 1000) return `${number(ms, true)} ms`;
  if (!isExact) return span(ms / 1000);
  const seconds = ms % MINUTE === 0 && ms > 0 ? "" : `${number((ms % MINUTE) / 1000, true)} s`;
  return `${ms >= MINUTE ? span(Math.floor(ms / MINUTE) * 60) : ""} ${seconds}`.trim();
}

/** Without its unit. @type {(item: Item, value: any) => string} */
export function valueInWords(item, value) {
  const { sort, setting, alarm } = item;
  const isNumber = typeof value === "number";
  const local = () => parseMoment(value);
  switch (sort) {
    case "switch": return (alarm ? ["OK", "Alarm"] : ASKS.test(nameOf(item)) ? ["No", "Yes"] : ["Off", "On"])[Number(value)];
    case "choice": return inWords(String(value));
    case "real": return isNumber ? number(value, setting) : String(value);
    case "integer": return isNumber && Math.abs(value) >= 1e4 ? value.toLocaleString() : String(value);
    case "duration": return duration(parseDuration(value), setting);
    case "time_of_day": return timeOfDay(local(), local() % MINUTE !== 0);
    case "date": return local() ? spell(local(), { dateStyle: "medium" }) : "None";
    case "date_and_time": return local() ? dayAndTime(local()) : "None";
    default: return String(value);
  }
}
