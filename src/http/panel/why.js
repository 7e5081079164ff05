// For an admin: what decided a value at a recorded moment, as a tree of causes.

import { fill, make } from "../page/dom.js";
import { get, reasonFor } from "./api.js";
import { moment } from "./time.js";
import { empty, hashOf, having, link } from "./widgets.js";

/**
 * @typedef {{path: string, literal: string}} Operand
 * @typedef {Partial<Operand> & {kind: string, text: string, time: string, source?: string, quality?: string,
 *   skipped?: ?{source: string}, also?: Operand[], because?: Cause[], cut?: boolean, repeated?: boolean}} Cause
 * @typedef {{path: string, time: string, cause: Cause, notes: string[]}} Answer
 */

/** Causes that lie outside the program, which is where a reader's search ends. */
const OUTSIDE = ["input", "write", "overwritten", "force", "safe"];
/** A time that follows another's by less is that of the scan before, and not worth a line. */
const SAME_MOMENT_MS = 1000;
const DEEPER = "40";

/** @type {(loaded: unknown, query: URLSearchParams, left: AbortSignal) => Node[]} */
export function build(_, query, left) {
  const [path, caption] = [query.get("path") ?? "", make("p", "faint")];
  const body = having(make("div", "", empty("Going through the recording…")), { role: "status" });
  get("why", [...query]).then(
    (/** @type {Answer} */ answer) => {
      if (left.aborted) return;
      const again = (/** @type {string} */ text, /** @type {string[][]} */ more) =>
        link(hashOf("why", [["path", answer.path], ["at", query.get("at") ?? "now"], ...more]), "button", text);
      fill(caption, moment(answer.time, true));
      body.removeAttribute("role");
      fill(
        body,
        make("ul", "causes", item(answer.cause, answer.time)),
        ...answer.notes.map((note) => make("p", "faint", `Note: ${note.replaceAll("`", "")}.`)),
        make("div", "actions", again("Go deeper", [["depth", DEEPER]]), again("Inside the blocks", [["library", "true"]])),
      );
    },
    (error) => fill(body, empty(reasonFor(error))),
  );
  const style = Object.assign(make("link", ""), { rel: "stylesheet", href: "panel/why.css" });
  return [style, make("section", "card", make("header", "", make("h2", "", "Why?"), caption), make("p", "asked", make("code", "", path)), body)];
}

/** @param {Partial<Operand>} operand */
const spelt = ({ path, literal }) => `${path} = ${literal}`;

/** @type {(cause: Cause, parentsTime: string) => HTMLElement} */
function item(cause, parentsTime) {
  const { kind, text, time, source, skipped, also = [], because = [] } = cause;
  const isThen = kind !== "write" && Math.abs(Date.parse(time) - Date.parse(parentsTime)) < SAME_MOMENT_MS;
  const isShownAbove = cause.repeated && !OUTSIDE.includes(kind);
  const words = isShownAbove ? "as above" : `${text}${isThen ? "" : ` · ${moment(time, true)}`}`;
  const lines = isShownAbove || kind === "block" ? [] : [source, skipped && skipped.source !== source ? `not run: ${skipped.source}` : ""];
  const head = make(
    "div",
    OUTSIDE.includes(kind) ? "outside" : "",
    cause.path ? make("code", "subject", spelt(cause)) : null,
    make("p", cause.quality === "bad" ? "lost" : "faint", words),
    ...lines.filter(Boolean).map((line) => make("code", "line", line ?? "")),
    also.length > 0 ? make("p", "faint also", `with ${also.map(spelt).join(", ")}`) : null,
  );
  const more = [...because.map((next) => item(next, time)), ...(cause.cut ? [make("li", "faint", "and more, deeper down")] : [])];
  // A chain with no fork goes straight down, or a phone would have no width left.
  return make("li", "", head, more.length > 0 ? make("ul", more.length > 1 ? "fork" : "chain", ...more) : null);
}
