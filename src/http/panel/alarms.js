// The list of alarms, and what else wants attention.

import { fill, make, tag } from "../page/dom.js";
import { get, order } from "./api.js";
import { acknowledge, otherProblems } from "./banner.js";
import { ALARMS, plant, STATUS, watch } from "./link.js";
import { afterLogin, mayOperate, session } from "./login.js";
import { moment } from "./time.js";
import { ask, attempt, button, empty, field, having, link, makeNote, segments, select } from "./widgets.js";

/** @typedef {import("./api.js").Alarm} Alarm */

const MOST_LISTED = 300;
const SHELVINGS = [["1h", "1 hour"], ["8h", "8 hours"], ["1d", "1 day"], ["7d", "1 week"], ["30d", "30 days"]];

/** @param {string} current */
export function tabs(current) {
  const tab = (/** @type {string} */ name) => Object.assign(link(`#${name.toLowerCase()}`, "", name), { ariaCurrent: String(name === current) });
  return make("div", "tools", make("h2", "unseen", current), segments("Alarms or journal", tab("Alarms"), tab("Journal")));
}

const mayHandle = () => mayOperate() || !session.user;

/** @returns {Node[]} */
export function build() {
  const [list, more, problems, note] = [make("ul", "alarms"), make("div", ""), make("div", ""), makeNote()];
  const all = button("Acknowledge all", afterLogin(() =>
    attempt(note, "Acknowledging…", () => order("alarms/acknowledge", { path: "*" }).then(() => "Acknowledged"))));
  /** A row outlasts changes to the others, so that the focus and its note stay. @type {Map<string, ReturnType<typeof alarmRow>>} */
  const rows = new Map();

  /** @param {Alarm[]} alarms */
  const show = (alarms) => {
    const wanted = alarms.map((alarm) => {
      const row = rows.get(alarm.path) ?? alarmRow();
      rows.set(alarm.path, row);
      return row(alarm);
    });
    for (const child of [...list.children]) if (!wanted.includes(/** @type {HTMLLIElement} */ (child))) child.remove();
    wanted.forEach((element, at) => list.children[at] === element || list.insertBefore(element, list.children[at] ?? null));
    const unseen = (plant.alarms?.listed ?? 0) - alarms.length;
    fill(more, alarms.length === 0 ? empty("There are no alarms.") : unseen > 0 ? empty(`And ${unseen} more, less urgent.`) : null);
  };
  watch([ALARMS], async () => {
    const pushed = plant.alarms;
    all.hidden = !mayHandle() || (pushed?.unacknowledged ?? 0) < 2;
    if (!pushed) return;
    const whole = pushed.listed > pushed.first.length ? await get("alarms", [["limit", String(MOST_LISTED)]]).catch(() => null) : null;
    if (pushed === plant.alarms) show(whole?.alarms ?? pushed.first);
  });
  watch([STATUS], () => {
    const lines = otherProblems().map((problem) => make("li", "row", problem.message.replaceAll("`", "")));
    fill(problems, lines.length > 0 ? make("section", "card", make("h3", "", "The gateway reports"), make("ul", "rows", ...lines)) : null);
  });
  const tools = tabs("Alarms");
  tools.append(all);
  return [make("div", "narrow", tools, note, list, more, problems)];
}

/** @param {Alarm} alarm */
function stateOf({ active, known, acknowledged, acknowledged_by: by, shelved_until: until, since }) {
  const cause = !known ? "Not known now" : active ? "Active" : "Cleared";
  const handling = until ? `shelved until ${moment(until)}` : acknowledged ? `acknowledged${by ? ` by ${by}` : ""}` : "not acknowledged";
  return `${cause}, ${handling}.${since ? ` Raised ${moment(since).replace(/^(Today|Yesterday)/, (day) => day.toLowerCase())}.` : ""}`;
}

/** Gives the function that fills the row in. */
function alarmRow() {
  /** @type {Alarm} */
  let alarm;
  const [words, note] = [make("div", ""), makeNote()];
  const accept = button("Acknowledge", afterLogin(() => attempt(note, "Acknowledging…", () => acknowledge(alarm).then(() => "Acknowledged"))), "primary");
  const shelve = button("", afterLogin(() => alarm.shelved_until
    ? attempt(note, "Sending…", () => order("alarms/unshelve", { path: alarm.path }).then(() => "Unshelved"))
    : askToShelve(alarm)));
  const element = make("li", "", words, mayHandle() ? make("div", "actions", accept, shelve) : null, note);
  return (/** @type {Alarm} */ latest) => {
    alarm = latest;
    const tone = alarm.shelved_until ? "" : alarm.severity;
    element.className = `card ${tone}`;
    accept.hidden = alarm.acknowledged;
    fill(shelve, alarm.shelved_until ? "Unshelve" : "Shelve…");
    fill(words, make("header", "", make("h3", "", alarm.message), tag(tone, alarm.severity)), make("p", "faint", stateOf(alarm)));
    return having(element, { "data-path": alarm.path, title: alarm.path });
  };
}

/** @param {Alarm} alarm */
function askToShelve({ path, message }) {
  const time = select(SHELVINGS, "8h");
  const about = make("p", "faint", "While it is shelved, it stays out of the banner and sends no message.");
  ask(message, [about, field("Shelve for", time)], "Shelve", (note) =>
    attempt(note, "Sending…", () => order("alarms/shelve", { path, for: time.value }).then(() => "Shelved")));
}
