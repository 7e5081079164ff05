// Totals by day and by month, to print or to download.

import { fill, make } from "../page/dom.js";
import { address, get, reasonFor } from "./api.js";
import { loadRecorded, namedIn, pick } from "./picker.js";
import { iso, now, spell, toLocal } from "./time.js";
import { button, empty, field, hashOf, having, link, segments, select } from "./widgets.js";
import { duration, number } from "./words.js";

/**
 * @typedef {import("./picker.js").Recorded} Recorded
 * @typedef {{time: string, value: any, quality: string, coverage: number}} Row
 */

const MOST_COLUMNS = 24;
const COUNTED_UNITS = /^(l|litres?|ml|gal|m3|m³|[kM]?Wh|h|kg)$/i;
/** These begin again, or are only a part of another total. */
const PART_TOTALS = /(today|yesterday|month|due|left)$/i;

/** @param {Recorded} item */
const isNumber = (item) => item.sort === "real" || item.sort === "integer";

/** @type {(item: Recorded, all: Recorded[]) => boolean} */
const isTotal = (item, all) => isNumber(item) && !item.setting && item.section !== "input" && !PART_TOTALS.test(item.path)
  && (COUNTED_UNITS.test(item.unit ?? "") || /total[^.]*$/i.test(item.path))
  && !all.some((other) => other !== item && other.path === item.path.replace(/litres$/, "totalLitres"));

/** By the name of the gateway's aggregate. `usual` picks the columns until the user does. */
const FIGURES = {
  "increase": { name: "Totals", suits: isNumber, usual: isTotal },
  "on-time": {
    name: "Running times",
    suits: (/** @type {Recorded} */ item) => item.sort === "switch",
    usual: (/** @type {Recorded} */ item) => item.section === "output" && !item.alarm,
  },
  "avg": {
    name: "Averages",
    suits: isNumber,
    usual: (/** @type {Recorded} */ item, /** @type {Recorded[]} */ all) => !item.setting && !isTotal(item, all),
  },
};

export const load = loadRecorded;

/** A month as 2026-06, or a year as 2026, so many further on. @type {(period: string, count: number) => string} */
function after(period, count) {
  const [year, month] = period.split("-").map(Number);
  return month ? iso(Date.UTC(year, month - 1 + count)).slice(0, 7) : String(year + count);
}

/** @type {(all: Recorded[], query: URLSearchParams) => Node[]} */
export function build(all, query) {
  const [asked, thisMonth] = [query.get("figure") ?? "", iso(toLocal(now())).slice(0, 7)];
  const figure = /** @type {keyof typeof FIGURES} */ (Object.hasOwn(FIGURES, asked) ? asked : "increase");
  const period = /^[12]\d{3}(-(0[1-9]|1[0-2]))?$/.exec(query.get("period") ?? "")?.[0] ?? thisMonth;
  const [{ name, suits, usual }, isMonth] = [FIGURES[figure], period.includes("-")];
  const suitable = all.filter(suits);
  const columns = (query.has("path") ? namedIn(suitable, query) : suitable.filter((item) => usual(item, all))).slice(0, MOST_COLUMNS);
  const paths = columns.map((item) => ["path", item.path]);
  /** @type {(period: string, picked?: string[][]) => string} */
  const place = (period, picked = query.has("path") ? paths : []) => hashOf("reports", [["figure", figure], ["period", period], ...picked]);

  const figures = select(Object.entries(FIGURES).map(([key, it]) => [key, it.name]), figure);
  figures.addEventListener("change", () => (location.hash = hashOf("reports", [["figure", figures.value], ["period", period]])));
  const byDay = having(link(place(isMonth ? period : period === thisMonth.slice(0, 4) ? thisMonth : `${period}-12`), "", "By day"), { "aria-current": isMonth });
  const byMonth = having(link(place(period.slice(0, 4)), "", "By month"), { "aria-current": !isMonth });
  const isPresent = after(period, 1) > thisMonth.slice(0, period.length);
  const steps = [having(link(place(after(period, -1)), "", "‹"), { "aria-label": "Earlier" })];
  if (!isPresent) steps.push(having(link(place(after(period, 1)), "", "›"), { "aria-label": "Later" }));

  const start = (/** @type {string} */ period) => (isMonth ? period : `${period}-01`);
  const question = [...paths, ["from", start(period)], ["to", isPresent ? "now" : start(after(period, 1))], ["every", isMonth ? "1d" : "1mo"], ["aggregate", figure]];
  const download = Object.assign(link(address("history", [...question, ["format", "csv"]]), "button", "Download CSV"), { download: `${name} ${period}.csv` });
  const body = make("div", "", empty(columns.length > 0 ? "Adding up…" : "Nothing of this kind is recorded. Choose values, or another figure."));
  if (columns.length > 0) {
    get("history", question).then(
      (rows) => body.replaceChildren(...table(columns, rows, figure, isMonth)),
      (error) => fill(body, empty(reasonFor(error))),
    );
  }
  const choose = button("Choose values…", () => pick(suitable, columns, MOST_COLUMNS, (picked) => (location.hash = place(period, picked))));
  const title = `${name}, ${isMonth ? spell(Date.parse(period), { month: "long", year: "numeric" }) : period}`;
  return [
    make("div", "tools", field("Figure", figures), segments("Period", byDay, byMonth)),
    make("section", "card", make("header", "", make("h2", "", title), segments("Move", ...steps)), body),
    make("div", "tools", make("div", "actions", choose, button("Print", () => print()), columns.length > 0 ? download : null)),
  ];
}

/** @type {(columns: Recorded[], rows: Record<string, Row[]>, figure: string, isMonth: boolean) => Node[]} */
function table(columns, rows, figure, isMonth) {
  const series = columns.map((item) => rows[item.path] ?? []);
  const isKnown = (/** @type {Row | undefined} */ row) => typeof row?.value === "number";
  const first = series[0].findIndex((_, at) => series.some((column) => isKnown(column[at])));
  if (first < 0) return [empty("Nothing was recorded then.")];
  /** The totals of one column have the same decimals. @type {(value: number, column: Row[]) => string} */
  const total = (value, column) => {
    const decimals = column.some((row) => row.value >= 100) || column.every((row) => Number.isInteger(row.value ?? 0)) ? 0 : 2;
    return value.toLocaleString(undefined, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  };
  /** @type {(value: number, column: Row[], isPartial: boolean) => HTMLElement} */
  const cell = (value, column, isPartial) => {
    const text = figure === "on-time" ? duration(value * 1000) : figure === "avg" ? number(value) : total(value, column);
    return make("td", isPartial ? "partial" : "", text, isPartial ? make("span", "", "*") : null);
  };
  /** @type {(scope: string, ...text: (Node | string | null)[]) => HTMLElement} */
  const heading = (scope, ...text) => Object.assign(make("th", "", ...text), { scope });
  const lines = series[0].slice(first).map(({ time }, at) => {
    // Half a day on, so that an offset that is an hour out still names the right day.
    const local = toLocal(Date.parse(time)) + 43_200e3;
    const cells = series.map((column) => {
      const row = column[first + at];
      return isKnown(row) ? cell(row.value, column, row.quality !== "good") : make("td", "faint", "–");
    });
    return make("tr", "", heading("row", spell(local, isMonth ? { weekday: "short", day: "numeric" } : { month: "long" })), ...cells);
  });
  const sums = series.map((column) => {
    const known = column.filter(isKnown);
    const weight = (/** @type {Row} */ row) => (figure === "avg" ? row.coverage / known.reduce((sum, it) => sum + it.coverage, 0) : 1);
    const isPartial = column.slice(first).some((row) => row.quality !== "good");
    return known.length > 0 ? cell(known.reduce((sum, row) => sum + row.value * weight(row), 0), column, isPartial) : make("td", "faint", "–");
  });
  const names = columns.map(({ title, unit }) => {
    const [name, ...more] = title.split(" · ");
    return heading("col", name, make("small", "faint", ` ${[...more, unit].filter(Boolean).join(", ")}`));
  });
  const element = make(
    "table",
    "",
    make("thead", "", make("tr", "", heading("col", isMonth ? "Day" : "Month"), ...names)),
    make("tbody", "", ...lines),
    make("tfoot", "", make("tr", "", heading("row", figure === "avg" ? "Average" : "In all"), ...sums)),
  );
  const scroller = having(make("div", "scroller", element), { tabindex: 0, role: "region", "aria-label": "The report" });
  return [scroller, make("p", "faint", element.querySelector(".partial") ? "* Part of that time has no good readings." : "")];
}
