// The form in which a value is changed, with the right fields for its type.

import { make } from "../page/dom.js";
import { order, Refused } from "./api.js";
import { plant } from "./link.js";
import { HOUR, iso, MINUTE, parseDuration, parseMoment, timeOfDay } from "./time.js";
import { ask, attempt, field, having, input, select, tell } from "./widgets.js";
import { duration, inWords, number, valueInWords } from "./words.js";

/**
 * @typedef {import("./api.js").Item} Item
 * @typedef {{fields: HTMLElement[], read: () => any, limits?: string}} Editor `read` throws if the entry will not do.
 */

const WIDEST_SLIDER = 1000;

/** Takes a decimal comma too, but not one that could be a thousands' mark. @param {string} text */
function parseNumber(text) {
  const plain = text.trim().replace("−", "-");
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(plain)) throw new Refused("leave out the comma, or use a point for decimals");
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain)) throw new Refused("type a number");
  return Number(plain.replace(",", "."));
}

/** @type {(item: Item, value: any) => Editor} */
function numberEditor({ sort, range, unit }, value) {
  const isWhole = sort === "integer";
  const [low, high] = range ?? [-Infinity, Infinity];
  // A phone's pad of digits may have no minus.
  const box = input("text", { value: String(value), inputMode: low < 0 ? "text" : isWhole ? "numeric" : "decimal" });
  const fields = [field(unit ? `New value, in ${unit}` : "New value", box)];
  if (high - low <= WIDEST_SLIDER) {
    const step = isWhole ? 1 : 10 ** Math.min(0, Math.floor(Math.log10((high - low) / 50)));
    const slider = having(input("range"), { min: low, max: high, step, "aria-label": "Slider" });
    slider.value = box.value;
    slider.addEventListener("input", () => (box.value = slider.value));
    box.addEventListener("input", () => (slider.value = box.value.replace(",", ".")));
    fields.push(slider);
  }
  const limits = range && `${number(low, true)} to ${number(high, true)}${unit ? ` ${unit}` : ""}`;
  const read = () => {
    const typed = parseNumber(box.value);
    if (typed < low || typed > high) throw new Refused(`it must be from ${limits}`);
    if (isWhole && !Number.isInteger(typed)) throw new Refused("it must be a whole number");
    return isWhole && !Number.isSafeInteger(typed) ? box.value.trim() : typed;
  };
  return { fields, read, limits };
}

/** @type {(item: Item, value: string) => Editor} */
function durationEditor({ range }, value) {
  const [ms, prefix] = [parseDuration(value), value.split("#")[0]];
  const [low, high] = range?.map((limit) => (prefix.startsWith("L") ? limit / 1e6 : limit)) ?? [-Infinity, Infinity];
  const parts = [
    { name: "Hours", each: HOUR, count: Math.trunc(ms / HOUR) },
    { name: "Minutes", each: MINUTE, count: Math.trunc((ms % HOUR) / MINUTE) },
    { name: "Seconds", each: 1000, count: (ms % MINUTE) / 1000 },
  ].map((part) => ({ ...part, box: input("text", { value: String(part.count), inputMode: "decimal" }) }));
  const limits = range && `${duration(low, true)} to ${duration(high, true)}`;
  const read = () => {
    const typed = parts.reduce((sum, { box, each }) => sum + parseNumber(box.value.trim() || "0") * each, 0);
    if (typed < low || typed > high) throw new Refused(`it must be from ${limits}`);
    return `${prefix}#${Number(typed.toFixed(3))}ms`;
  };
  parts[ms > 0 && ms < MINUTE ? 2 : 1].box.autofocus = true;
  return { fields: [make("div", "beside", ...parts.map(({ name, box }) => field(name, box)))], read, limits };
}

/** @type {(item: Item, value: string) => Editor} */
function momentEditor({ sort }, value) {
  const local = parseMoment(value);
  const [date, time] = [iso(local).slice(0, 10), timeOfDay(local, local % MINUTE !== 0)];
  const [type, text] = sort === "date" ? ["date", date] : sort === "time_of_day" ? ["time", time] : ["datetime-local", `${date}T${time}`];
  const box = input(type, { value: text });
  const read = () => {
    if (!box.value) throw new Refused("fill in all of it");
    return `${value.split("#")[0]}#${box.value.replace(/(^|T)(\d\d:\d\d)$/, "$1$2:00").replace("T", "-")}`;
  };
  return { fields: [field("New value", box)], read };
}

/** @type {(item: Item, value: any) => Editor} */
function editorFor(item, value) {
  if (item.sort === "integer" || item.sort === "real") return numberEditor(item, value);
  if (item.sort === "duration") return durationEditor(item, value);
  if (item.sort !== "choice" && item.sort !== "text") return momentEditor(item, value);
  const box = item.choices
    ? select(item.choices.map((choice) => [choice, inWords(choice)]), value)
    : input("text", { value, maxLength: item.length ?? 1 });
  return { fields: [field("New value", box)], read: () => box.value };
}

/** @type {(item: Item, value: any) => string} */
const withUnit = (item, value) => `${valueInWords(item, value)}${item.unit ? ` ${item.unit}` : ""}`;

/** @type {(item: Item, value: any, note: HTMLElement, pending?: string) => Promise<boolean>} */
export const write = (item, value, note, pending = `Sending ${withUnit(item, value)}…`) =>
  attempt(note, pending, async () => {
    const { saved, overwritten } = await order("write", { path: item.path, value });
    return overwritten ? "Confirmed, but the program sets it again after one scan" : saved ? "Confirmed and saved" : "Confirmed";
  });

/** @type {(item: Item, title: string, note: HTMLElement) => void} */
export function edit(item, title, note) {
  const value = plant.samples.get(item.path)?.value;
  if (value === undefined) return;
  const { fields, read, limits } = editorFor(item, value);
  const about = make("p", "faint", [item.comment, `It was ${withUnit(item, value)}`, limits && `Allowed: ${limits}`]
    .filter(Boolean).map((sentence) => `${sentence?.replace(/\.$/, "")}.`).join(" "));
  ask(title, [about, ...fields], "Set", async (ownNote) => {
    let typed;
    try {
      typed = read();
    } catch (error) {
      tell(ownNote, "refused", `Not sent: ${/** @type {Error} */ (error).message}.`);
      return false;
    }
    // The card is told too, since the form may be closed before the answer comes.
    const written = write(item, typed, note);
    const repeat = () => tell(ownNote, note.dataset.state ?? "", note.textContent ?? "");
    repeat();
    return written.finally(repeat);
  });
  /** @type {?HTMLInputElement} */ (document.querySelector("dialog input:focus"))?.select();
}
