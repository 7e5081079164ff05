// One row for each value: its name, and the value or the control that changes it.

import { fill, make, tag } from "../page/dom.js";
import { edit, write } from "./editors.js";
import { plant, watch } from "./link.js";
import { afterLogin, session } from "./login.js";
import { button, hashOf, having, link, makeNote, segments } from "./widgets.js";
import { inWords, nameOf, valueInWords } from "./words.js";

/**
 * @typedef {import("./api.js").Item} Item
 * @typedef {{item: Item, title: string, note: HTMLElement}} Row `title` also names its card.
 */

const MOST_LETTERS_IN_SEGMENTS = 20;

/** A stranger sees the controls too, and is asked to log in. @param {Item} item */
export const hasControl = (item) => Boolean(item.writable || (item.setting && !session.user));

/** A block's copy of a reading is no better than the pin beside it says. @param {Item} item */
function sampleOf({ path, validity = "" }) {
  const sample = plant.samples.get(path);
  return sample && plant.samples.get(validity)?.value === false ? { ...sample, quality: "bad", reason: "no good reading" } : sample;
}

/** @param {Item} item */
const keysOf = ({ path, validity }) => (validity ? [path, validity] : [path]);

/** @param {Item | undefined} item */
export const valueOf = (item) => item && plant.samples.get(item.path)?.value;

/** Never for a value that cannot be trusted. @param {Item | undefined} item */
export const goodValueOf = (item) => (item && sampleOf(item)?.quality === "good" ? valueOf(item) : undefined);

/** The value with its unit, drawn so that one in doubt cannot pass for a good one. @param {Item} item */
export function reading(item) {
  const element = make("span", "");
  watch(keysOf(item), () => {
    const sample = sampleOf(item);
    const isOn = sample?.value === true && sample.quality === "good";
    element.className = `reading ${item.sort} ${sample?.quality ?? ""} ${isOn ? (item.alarm ? "alarming" : "on") : ""}`;
    const text = !sample ? "…" : sample.quality === "bad" ? "—" : valueInWords(item, sample.value);
    const doubt = sample?.quality === "uncertain" ? "?" : null;
    fill(element, text, doubt, item.unit ? make("small", "", ` ${item.unit}`) : null);
  });
  return element;
}

/** All that is amiss with it, in words. @param {Item} item */
export function marks(item) {
  const element = make("span", "marks");
  watch(keysOf(item), () => {
    const { quality, reason, forced, wire } = sampleOf(item) ?? {};
    const held = wire?.replace("TRUE", "on").replace("FALSE", "off");
    fill(
      element,
      reason ? tag(quality === "bad" ? "bad" : "unseen", quality === "bad" ? reason : `uncertain: ${reason}`) : null,
      forced ? tag("medium", "forced") : null,
      held ? tag("medium late", held) : null,
    );
  });
  return element;
}

/** Where the value stands in its range. @type {(share: () => number, keys: string[]) => HTMLElement} */
export function bar(share, keys) {
  const level = make("i", "");
  watch(keys, () => (level.style.width = `${100 * Math.min(1, Math.max(0, share() || 0))}%`));
  return having(make("span", "bar", level), { "aria-hidden": true });
}

/** @param {Row} row */
function switchFor({ item, title, note }) {
  const toggle = button("", afterLogin(() => write(item, !valueOf(item), note)), "toggle");
  toggle.append(reading(item), make("i", ""));
  watch([item.path], () => having(toggle, { role: "switch", "aria-label": title, "aria-checked": valueOf(item) === true }));
  return toggle;
}

/** @type {(segment: HTMLButtonElement, item: Item, value: unknown) => HTMLButtonElement} */
export function pressedAt(segment, item, value) {
  watch([item.path], () => {
    segment.ariaPressed = String(valueOf(item) === value);
    segment.className = goodValueOf(item) === undefined ? "uncertain" : "";
  });
  return segment;
}

/** @param {Row} row */
function segmentsFor({ item, title, note }) {
  const choices = (item.choices ?? []).map((choice) => {
    const segment = button(inWords(choice), afterLogin(() => write(item, choice, note)));
    return pressedAt(segment, item, choice);
  });
  return segments(title, ...choices);
}

/** @param {Row} row */
export function editButton({ item, title, note }) {
  const opener = button("", afterLogin(() => edit(item, title, note)), "edit");
  opener.append(make("span", "unseen", `Change ${title}: `), reading(item));
  return opener;
}

/** @param {Row} row */
function controlFor(row) {
  const { item } = row;
  if (item.sort === "switch") return switchFor(row);
  const fits = item.choices && item.choices.length <= 4 && item.choices.join("").length <= MOST_LETTERS_IN_SEGMENTS;
  return fits ? segmentsFor(row) : editButton(row);
}

/** The name of a recorded value leads to its trend. @type {(item: Item, name: string) => HTMLElement} */
export function caption(item, name) {
  const element = item.recorded ? link(hashOf("trends", [["path", item.path]]), "name", name) : make("span", "name", name);
  element.title = [item.path, item.comment].filter(Boolean).join("\n");
  return element;
}

/** @type {(item: Item, card: string, name?: string) => HTMLElement} */
export function row(item, card, name = nameOf(item)) {
  const note = hasControl(item) ? makeNote() : null;
  const control = note ? controlFor({ item, title: `${card}, ${name}`, note }) : reading(item);
  const [low, high] = item.range ?? [];
  const isGauge = !note && item.range && item.sort === "real" && item.section !== "input";
  const gauge = isGauge ? bar(() => (goodValueOf(item) - low) / (high - low), [item.path]) : null;
  return having(make("li", "row", caption(item, name), control, gauge, marks(item), note), { "data-path": item.path });
}
