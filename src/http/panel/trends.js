// Trends from the history. The address holds all that is on show, so it can be shared.

import { fill, make } from "../page/dom.js";
import { span as inUnits } from "../page/format.js";
import { get, reasonFor } from "./api.js";
import { Chart, shifted, zoomed } from "./chart.js";
import { isAdmin } from "./login.js";
import { loadRecorded, namedIn, pick } from "./picker.js";
import { DAY, HOUR, MINUTE, moment, now } from "./time.js";
import { ask, button, empty, field, hashOf, having, input, link, makeNote, segments, tell } from "./widgets.js";
import { number, valueInWords } from "./words.js";

/**
 * @typedef {import("./picker.js").Recorded} Recorded
 * @typedef {import("./chart.js").Span} Span
 * @typedef {{least: ?number, most: ?number, average: ?number, on_seconds: ?number, coverage: number}} Figures
 */

const LENGTHS = { "10 min": 10 * MINUTE, "Hour": HOUR, "Day": DAY, "Week": 7 * DAY, "Month": 31 * DAY, "Year": 366 * DAY };
const [SHORTEST, LONGEST] = [10e3, 3660 * DAY];
const MOST_VALUES = 8;
/** A trend that ends now is drawn anew when it has moved on by about a column, or after a failure. */
const [COLUMNS, LEAST_PAUSE_MS] = [300, 3000];

export const load = loadRecorded;

/** The first few readings of one kind. @param {Recorded[]} all */
function firstChoice(all) {
  const readings = all.filter((item) => item.sort === "real" && !item.setting);
  const kin = (/** @type {Recorded} */ item) => readings.filter((other) => other.unit === item.unit && item.unit && other.label?.[0] === item.label?.[0]);
  const gauges = readings.filter((item) => item.section !== "output").map(kin).sort((a, b) => b.length - a.length)[0];
  return (gauges?.length ? gauges : readings.length > 0 ? readings : all).slice(0, 4);
}

/** @type {(all: Recorded[], query: URLSearchParams, left: AbortSignal) => Node[]} */
export function build(all, query, left) {
  const chosen = (query.has("path") ? namedIn(all, query) : firstChoice(all)).slice(0, MOST_VALUES);
  const paths = chosen.map((item) => ["path", item.path]);
  const choose = button("Choose values…", () => pick(all, chosen, MOST_VALUES, (picked) => (location.hash = hashOf("trends", [...picked, ...when()]))));
  // With no `end`, it follows the present.
  let length = Math.min(LONGEST, Math.max(SHORTEST, Number(query.get("seconds")) * 1000 || DAY));
  let end = Date.parse(query.get("to") ?? "") || null;
  const when = () => [["seconds", String(Math.round(length / 1000))], ...(end ? [["to", new Date(end).toISOString()]] : [])];
  if (chosen.length === 0) return [empty(all.length > 0 ? "That is not recorded." : "Nothing has been recorded yet."), make("p", "empty", choose)];

  const span = () => ({ from: (end ?? now()) - length, to: end ?? now() });
  const [caption, legend, note] = [make("p", "faint"), make("ul", "legend"), makeNote()];
  let [turn, drawnAt, isDrawing, hasFailed] = [0, 0, false, false];

  /** @param {Span} wanted */
  const move = ({ from, to }) => {
    length = Math.min(LONGEST, Math.max(SHORTEST, to - from));
    end = to < now() - length / COLUMNS ? to : null;
    chart.fit(span());
    chart.mark(null);
    showSpan();
  };
  const showSpan = () => {
    const words = `${moment(span().from, length < 10 * MINUTE)} to ${end ? moment(end, length < 10 * MINUTE) : "now"}`;
    fill(caption, words);
    chart.element.ariaLabel = `Trend, ${words}. The arrow keys move it, and plus and minus zoom. Its figures follow.`;
    lengths.forEach((chip, at) => (chip.ariaPressed = String(!end && Object.values(LENGTHS)[at] === length)));
  };
  const draw = async () => {
    const [own, { from, to }, width] = [++turn, span(), chart.element.clientWidth];
    const size = [["width", String(width)], ["height", width > 700 ? "240" : "170"]];
    const times = [["from", new Date(from).toISOString()], ["to", new Date(to).toISOString()]];
    isDrawing = true;
    const picture = await get("chart", [...paths, ...chosen.map((item) => ["title", item.title]), ...times, ...size]).catch((error) => ({ error }));
    if (own !== turn) return;
    [isDrawing, drawnAt, hasFailed] = [false, Date.now(), "error" in picture];
    chart.element.ariaBusy = "false";
    tell(note, hasFailed ? "refused" : "", hasFailed ? `${reasonFor(picture.error)} Trying again…` : "");
    if (!hasFailed) {
      chart.show(picture);
      chart.mark(null);
      showLegend(chosen.map((item, at) => summary(item, picture.series[at])));
    }
    chart.fit(span());
    showSpan();
  };
  const settle = () => {
    if (left.aborted) return;
    history.replaceState(null, "", hashOf("trends", [...paths, ...when()]));
    chart.element.ariaBusy = "true";
    draw();
  };
  /** @type {(item: Recorded, time: ?number) => ?HTMLElement} */
  const why = ({ path, title }, time) => !isAdmin() ? null :
    having(link(hashOf("why", [["path", path], ["at", time ? new Date(time).toISOString() : "now"]]), "button", "Why?"), { "aria-label": `Why? ${title}` });
  /** @type {(texts: string[], time?: ?number) => void} */
  const showLegend = (texts, time = end) =>
    fill(legend, ...chosen.map((item, at) => make("li", `series-${at}`, make("strong", "", item.title), " ", make("span", "faint", texts[at]), why(item, time))));
  /** @param {number} time */
  const point = async (time) => {
    chart.mark((time - span().from) / length);
    // Leaves time to read it.
    drawnAt = Date.now() + 10e3;
    const instant = [["from", new Date(time).toISOString()], ["to", new Date(time + 1).toISOString()], ["opening", "true"]];
    const rows = await get("history", [...paths, ...instant]).catch(() => null);
    if (rows) showLegend(chosen.map((item) => `${valueThen(item, rows[item.path]?.[0])} at ${moment(time, true)}`), time);
  };
  const chart = new Chart({ span, move, settle, point });

  /** @type {(text: string, name: string, next: () => Span) => HTMLElement} */
  const step = (text, name, next) => having(button(text, () => (move(next()), settle())), { "aria-label": name });
  const lengths = Object.entries(LENGTHS).map(([name, ms]) => step(name, name, () => ({ from: now() + 1 - ms, to: now() + 1 })));
  const steps = [
    step("‹", "Earlier", () => shifted(span(), -0.5)),
    step("−", "Zoom out", () => zoomed(span(), 2, end ? 0.5 : 1)),
    step("+", "Zoom in", () => zoomed(span(), 0.5, end ? 0.5 : 1)),
    step("›", "Later", () => shifted(span(), 0.5)),
  ];

  let drawnWidth = 0;
  const resizes = new ResizeObserver(() => drawnWidth !== (drawnWidth = chart.element.clientWidth) && settle());
  resizes.observe(chart.element);
  const timer = setInterval(() => {
    const pause = Math.max(LEAST_PAUSE_MS, hasFailed ? 0 : end ? Infinity : length / COLUMNS);
    if (Date.now() - drawnAt > pause && !isDrawing && !chart.isHeld() && !document.hidden) draw();
  }, 1000);
  left.addEventListener("abort", () => (clearInterval(timer), resizes.disconnect()));
  return [
    make("h2", "unseen", "Trends"),
    make("div", "tools", segments("Length", ...lengths), make("div", "actions", choose, button("Share", share))),
    make("section", "card", make("header", "", caption, segments("Move", ...steps)), chart.element, note, legend),
  ];
}

/** @type {(item: Recorded, figures: Figures) => string} */
function summary({ unit, sort }, { least, most, average, on_seconds: on, coverage }) {
  if (coverage === 0) return "no data";
  const gaps = coverage < 0.99 ? `data for ${Math.max(1, Math.floor(coverage * 100))}% of the time` : "";
  const range = average === null ? "" : `${number(least ?? 0)} to ${number(most ?? 0)} ${unit ?? (sort === "duration" ? "s" : "")}`.trim();
  return [on === null ? range : `on for ${inUnits(on)}`, average === null ? "" : `average ${number(average)}`, gaps].filter(Boolean).join(", ");
}

/** @type {(item: Recorded, row?: {value: any, quality: string, reason?: string}) => string} */
const valueThen = (item, row) =>
  row?.quality === "good" ? `${valueInWords(item, row.value)} ${item.unit ?? ""}`.trim() : row?.reason ?? "no data";

function share() {
  const box = input("text", { value: location.href, readOnly: true });
  // Browsers offer these only over HTTPS and on loopback.
  const action = "share" in navigator ? "Send" : window.isSecureContext ? "Copy" : null;
  ask("Share this trend", [field("Its link", box)], action, (note) =>
    (action === "Send" ? navigator.share({ url: box.value }) : navigator.clipboard.writeText(box.value)).then(
      () => true,
      () => (tell(note, "refused", "Copy the link from above."), false),
    ));
  box.select();
}
