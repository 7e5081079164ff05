// The faces of the library's blocks. Each takes the pins that it draws, and the card lists what is left. A pin may be
// missing: inputs are shown only after a login, and a site's own block may bear a name from the library.

import { fill, make } from "../page/dom.js";
import { order } from "./api.js";
import { bar, caption, editButton, goodValueOf, hasControl, marks, pressedAt, reading, row, valueOf } from "./controls.js";
import { write } from "./editors.js";
import { CLOCK, plant, STATUS, watch } from "./link.js";
import { afterLogin } from "./login.js";
import { comingRuns, isStart, START_PINS, WEEKDAYS } from "./schedule.js";
import { dayAndTime, now, parseDuration, parseMoment, toLocal } from "./time.js";
import { attempt, button, having, makeNote, segments } from "./widgets.js";
import { duration, inWords, nameOf, number } from "./words.js";

/**
 * @typedef {import("./api.js").Item} Item
 * @typedef {{title: string, pins: Map<string, Item>, taken: Set<Item>}} Block
 * @typedef {{state?: ?HTMLElement, parts: (HTMLElement | null)[], isWhole?: boolean}} Face
 *   If it `isWhole`, all that it has not taken is folded away.
 */

/** Inputs that a block with `whyIdle` turns off again by itself. */
const BUTTONS = ["runNow", "flushNow", "delayNow", "refill", "cancel"];
const RUNS_SHOWN = 3;
/** @type {Record<string, string>} */
const IDLE_WORDS = { NotIdle: "Working", NoDemand: "Idle", NoPermit: "Not permitted", Queued: "Waiting its turn", NotDue: "Waiting" };

/** @type {(block: Block, name: string) => Item | undefined} */
function take({ pins, taken }, name) {
  const item = pins.get(name);
  if (item) taken.add(item);
  return item;
}

/** @type {(block: Block) => string[]} */
const pathsOf = ({ pins }) => [...pins.values()].map((item) => item.path);

/** @type {(block: Block, ...names: string[]) => ?HTMLElement} */
function rows(block, ...names) {
  const items = names.flatMap((name) => take(block, name) ?? []);
  return items.length > 0 ? make("ul", "rows", ...items.map((item) => row(item, block.title))) : null;
}

/** The values that matter most, written large. @type {(block: Block, names: Record<string, string>) => ?HTMLElement} */
function figures(block, names) {
  const shown = Object.entries(names).flatMap(([pin, name]) => {
    const item = take(block, pin);
    return item ? having(make("li", "", reading(item), caption(item, name), marks(item)), { "data-path": item.path }) : [];
  });
  return shown.length > 0 ? make("ul", "figures", ...shown) : null;
}

/** What the block is doing, in a word or two. @type {(block: Block, pin: string, on: string, off: string) => ?HTMLElement} */
function state(block, pin, on, off) {
  const [active, why] = [block.pins.get(pin), take(block, "whyIdle")];
  const [element, first] = [make("span", ""), active ?? why];
  if (!first) return null;
  watch([active, why].flatMap((item) => item?.path ?? []), () => {
    const [isOn, reason] = [active ? goodValueOf(active) : goodValueOf(why) === "NotIdle", goodValueOf(why)];
    const isKnown = goodValueOf(first) !== undefined;
    const idle = reason && reason !== "NotIdle" ? IDLE_WORDS[reason] ?? inWords(reason) : off;
    element.className = `state ${isOn ? "on" : ""}`;
    fill(element, !isKnown ? (plant.samples.has(first.path) ? "Not known" : "…") : isOn ? on : idle);
  });
  return element;
}

/** @param {Block} block */
function buttons(block) {
  const [items, note] = [BUTTONS.flatMap((name) => take(block, name) ?? []).filter(hasControl), makeNote()];
  const press = (/** @type {Item} */ item) => afterLogin(() =>
    attempt(note, "Sending…", () => order("write", { path: item.path, value: true }).then(() => "Confirmed")));
  const all = items.map((item) => having(button(nameOf(item), press(item)), { "aria-label": `${block.title}, ${nameOf(item)}` }));
  return all.length > 0 ? make("div", "", make("div", "actions", ...all), note) : null;
}

/** Seven switches as one control, in any block that has them. @param {Block} block */
function weekdays(block) {
  const week = [...WEEKDAYS.slice(1), WEEKDAYS[0]];
  if (!week.every((day) => block.pins.get(day)?.sort === "switch")) return null;
  const note = makeNote();
  const days = week.map((day) => {
    const item = /** @type {Item} */ (take(block, day));
    const chip = button("", afterLogin(() => write(item, !valueOf(item), note, `Sending ${inWords(day)}…`)));
    chip.disabled = !hasControl(item);
    chip.append(having(make("span", "", inWords(day).slice(0, 2)), { "aria-hidden": true }), make("span", "unseen", inWords(day)));
    return pressedAt(chip, item, true);
  });
  const allMarks = week.map((day) => marks(/** @type {Item} */ (block.pins.get(day))));
  return make("div", "week", segments(`${block.title}, days`, ...days), ...allMarks, note);
}

/** @param {Block} block */
function zone(block) {
  const pin = (/** @type {string} */ name) => goodValueOf(block.pins.get(name));
  const time = (/** @type {string} */ name) => parseDuration(pin(name) ?? "");
  const share = () => (pin("litresDue") > 0 ? pin("litres") / pin("litresDue") : time("elapsed") / (time("elapsed") + time("timeLeft")));
  const words = make("p", "faint");
  const progress = make("div", "progress", bar(share, pathsOf(block)), words);
  watch(pathsOf(block), () => {
    progress.hidden = !pin("busy");
    const litres = pin("litresDue") > 0 ? `${number(pin("litres"))} of ${number(pin("litresDue"))} l, ` : "";
    fill(words, `${litres}${duration(time("timeLeft"))} left`);
  });
  return {
    state: state(block, "valve", "Watering", "Idle"),
    parts: [progress, rows(block, "valve", "litres", "duration", "volume", "mode"), buttons(block)],
    isWhole: true,
  };
}

/** @param {Block} block */
const pump = (block) => ({
  state: state(block, "running", "Running", "Stopped"),
  parts: [figures(block, { pressure: "Pressure", flow: "Flow", speed: "Speed" }), rows(block, "running", "setpoint", "mode", "hours")],
  isWhole: true,
});

/** @param {Block} block */
function startTimes(block) {
  const names = START_PINS.filter((name) => block.pins.has(name));
  if (names.length < 2) return rows(block, ...names);
  const [note, times] = [makeNote(), make("span", "times")];
  const isUsed = (/** @type {string} */ name) => isStart(name, valueOf(block.pins.get(name)));
  for (const name of names) {
    const item = { .../** @type {Item} */ (take(block, name)), comment: "Set any but the first to 00:00 to take it out" };
    const control = hasControl(item) ? editButton({ item, title: `${block.title}, ${nameOf(item)}`, note }) : reading(item);
    watch(pathsOf(block), () => {
      const isNext = hasControl(item) && names.find((other) => !isUsed(other)) === name;
      control.hidden = !isUsed(name) && !isNext;
      control.classList.toggle("add", isNext);
    });
    times.append(having(control, { "data-path": item.path }));
  }
  return make("ul", "rows", make("li", "row", make("span", "name", "Starts at"), times, note));
}

/** @param {Block} block */
function schedule(block) {
  const pin = (/** @type {string} */ name) => goodValueOf(block.pins.get(name));
  const runs = make("ol", "runs");
  const isWhole = block.pins.has("enable") && WEEKDAYS.every((day) => block.pins.has(day));
  const coming = () => {
    if (plant.status?.time_valid === false) return ["None until the clock is set"];
    if (pin(isWhole ? "enable" : "nextStart") === undefined) return [isWhole || block.pins.has("nextStart") ? "Not known" : "Log in to see them"];
    const found = isWhole ? (pin("enable") ? comingRuns(pin, toLocal(now()), RUNS_SHOWN) : []) : [parseMoment(pin("nextStart"))];
    return found[0] ? found.map((run) => dayAndTime(run)) : ["None"];
  };
  take(block, "nextStart");
  watch([...pathsOf(block), CLOCK, STATUS], () => fill(runs, ...coming().map((text) => make("li", "", text))));
  return {
    state: state(block, "active", "Running", "Waiting"),
    parts: [
      make("div", "row", make("span", "name", "Coming runs"), runs),
      startTimes(block),
      weekdays(block),
      rows(block, "everyDay", "everyDays", "duration", "enable"),
    ],
    isWhole: true,
  };
}

/** @param {Block} block */
function loop(block) {
  const pin = (/** @type {string} */ name) => goodValueOf(block.pins.get(name));
  const [low, high] = [() => pin("outMin") ?? 0, () => pin("outMax") ?? 100];
  const settable = ["setpoint", "manual", "manualOut"].filter((name) => block.pins.get(name)?.setting);
  return {
    state: state(block, "manual", "Manual", "Automatic"),
    parts: [
      figures(block, { actual: "Actual", setpoint: "Setpoint", out: "Output" }),
      block.pins.has("outMax") ? bar(() => (pin("out") - low()) / (high() - low()), pathsOf(block)) : null,
      rows(block, ...settable, "limited"),
    ],
    isWhole: true,
  };
}

/** @param {Block} block */
const totals = (block) => ({
  parts: [figures(block, { total: "In all", hours: "Hours", today: "Today", thisMonth: "This month" }), rows(block, "yesterday", "lastMonth")],
});

/** @param {Block} block */
function alarm(block) {
  const element = make("span", "");
  const pin = (/** @type {string} */ name) => goodValueOf(block.pins.get(name));
  watch(pathsOf(block), () => {
    element.className = `state ${pin("active") ? "alarming" : ""}`;
    fill(element, pin("active") === undefined ? "Not known" : pin("present") ? "Alarm" : pin("active") ? "To acknowledge" : "OK");
  });
  for (const name of ["active", "present", "unacknowledged"]) take(block, name);
  return { state: block.pins.has("active") ? element : null, parts: [rows(block, "count")], isWhole: true };
}

/** @type {Map<string, (block: Block) => Face>} */
export const FACES = new Map(Object.entries({
  IrrigationZone: zone,
  PumpControl: pump,
  WateringSchedule: schedule,
  WeeklySchedule: schedule,
  PidController: loop,
  Totaliser: totals,
  MeterTotal: totals,
  PeriodTotals: totals,
  HourMeter: totals,
  LatchedAlarm: alarm,
  LimitAlarm: alarm,
}));

/** For any other block. @type {(block: Block) => Face} */
export function plainFace(block) {
  const saysWhy = block.pins.get("whyIdle")?.type === "IdleReason";
  return { state: saysWhy ? state(block, "", "Working", "Idle") : null, parts: [weekdays(block), saysWhy ? buttons(block) : null] };
}
