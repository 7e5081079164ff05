// What has happened, and who did it, newest first.

import { fill, make } from "../page/dom.js";
import { tabs } from "./alarms.js";
import { address, get, reasonFor } from "./api.js";
import { ALARMS, watch } from "./link.js";
import { DAY, dayOf, iso, moment, timeOfDay, toLocal } from "./time.js";
import { button, empty, field, hashOf, input, link, select } from "./widgets.js";

const TYPING_PAUSE_MS = 300;
/** @type {Record<string, string>} */
const ALARM_WORDS = { alarm: "raised", alarm_cleared: "cleared", alarm_removed: "removed", ack: "acknowledged", shelve: "shelved", unshelve: "unshelved" };
/** @type {Record<string, string[]>} */
const KINDS = {
  All: [],
  Alarms: Object.keys(ALARM_WORDS),
  Changes: ["write", "force", "unforce"],
  Devices: ["device_lost", "device_back"],
  Program: ["log", "fault", "start", "stop", "reload", "deploy", "confirm", "rollback", "startup", "shutdown", "gap"],
};

/** @type {(loaded: undefined, query: URLSearchParams) => Node[]} */
export function build(_loaded, query) {
  const kind = select(Object.keys(KINDS).map((name) => [name, name]), query.get("kind") ?? "All");
  const text = input("search", { value: query.get("text") ?? "" });
  const lastDay = input("date", { value: query.get("to") ?? "" });
  const [list, end, download] = [make("ul", "card journal"), make("div", ""), link("", "button", "Download CSV")];
  download.download = "journal.csv";
  let [turn, day, pause, isFirstPage] = [0, "", 0, true];

  /** @param {?string} before Null for the first page. */
  const fetchPage = async (before) => {
    const own = ++turn;
    const to = before ?? (lastDay.value && iso(Date.parse(lastDay.value) + DAY).slice(0, 10));
    const filters = [...KINDS[kind.value].map((name) => ["kind", name]), ...(to ? [["to", to]] : [])];
    if (!before) download.href = address("events", [...filters, ["format", "csv"]]);
    try {
      const { events, next } = await get("journal", [...filters, ["text", text.value]]);
      if (own !== turn) return;
      isFirstPage = !before;
      if (isFirstPage) [day, list.textContent] = ["", ""];
      for (const event of events) {
        const local = toLocal(Date.parse(event.time));
        if (dayOf(local) !== day) list.append(make("li", "day", (day = dayOf(local))));
        list.append(eventRow(event, local));
      }
      list.hidden = list.children.length === 0;
      const older = make("p", "empty", button("Show older", () => fetchPage(next)));
      end.replaceChildren(next ? older : list.hidden ? empty("Nothing matches.") : "");
    } catch (error) {
      if (own === turn) fill(end, empty(reasonFor(error)));
    }
  };
  const filters = make("div", "filters", field("Show", kind), field("Up to", lastDay), field("With the words", text));
  filters.addEventListener("input", () => {
    history.replaceState(null, "", hashOf("journal", [["kind", kind.value], ["text", text.value], ["to", lastDay.value]]));
    clearTimeout(pause);
    pause = setTimeout(() => fetchPage(null), TYPING_PAUSE_MS);
  });
  watch([ALARMS], () => isFirstPage && fetchPage(null));
  return [make("div", "narrow", tabs("Journal"), filters, list, end, make("p", "empty", download))];
}

/** @type {(event: any, local: number) => HTMLElement} */
function eventRow({ kind, message, text, user, comment, old, new: fresh, severity, shelved_until: until }, local) {
  const spelt = (/** @type {unknown} */ value) => (typeof value === "string" ? value : JSON.stringify(value));
  const isAlarm = Object.hasOwn(ALARM_WORDS, kind) && text;
  const handling = [ALARM_WORDS[kind], kind === "shelve" && `until ${moment(until)}`, user && `by ${user}`, kind === "ack" && comment && `(${comment})`];
  const change = old === null && fresh === null ? "" : `${spelt(old)} → ${spelt(fresh)}`;
  const aside = make("span", "faint", ` ${isAlarm ? handling.filter(Boolean).join(" ") : change}`);
  const words = make("span", kind === "alarm" ? `sign ${severity}` : "", isAlarm ? text : message, aside);
  return make("li", "", make("time", "faint", timeOfDay(local, true)), words);
}
