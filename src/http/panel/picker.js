// Chooses among the recorded values, for a trend or a report.

import { make } from "../page/dom.js";
import { get } from "./api.js";
import { ask, field, input, tell } from "./widgets.js";
import { nameOf, placeOf } from "./words.js";

/** @typedef {import("./api.js").Item & {title: string}} Recorded */

const MOST_OFFERED = 150;

/** @returns {Promise<Recorded[]>} */
export async function loadRecorded() {
  /** @type {{recorded: {value: import("./api.js").Item, owner: ?import("./api.js").Item}[]}} */
  const { recorded } = await get("recorded");
  const titled = recorded.map(({ value, owner }) => {
    const place = owner?.path.includes(".") && (owner.label && !placeOf(owner.path) ? nameOf(owner) : placeOf(value.path));
    return { ...value, title: place ? `${place} · ${nameOf(value)}` : nameOf(value) };
  });
  return titled.sort((a, b) => a.title.localeCompare(b.title, undefined, { numeric: true }));
}

/** @type {(all: Recorded[], query: URLSearchParams) => Recorded[]} */
export const namedIn = (all, query) =>
  query.getAll("path").flatMap((path) => all.find((item) => item.path.toLowerCase() === path.toLowerCase()) ?? []);

/** @type {(all: Recorded[], chosen: Recorded[], most: number, done: (paths: string[][]) => void) => void} */
export function pick(all, chosen, most, done) {
  const [picked, search, list] = [new Set(chosen), input("search"), make("ul", "choices")];
  const offer = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const matches = (/** @type {Recorded} */ { title, path, comment = "" }) =>
      words.every((word) => `${title} ${path} ${comment}`.toLowerCase().includes(word));
    const found = [...new Set([...picked, ...all])].filter(matches);
    list.replaceChildren(...found.slice(0, MOST_OFFERED).map((item) => {
      const box = input("checkbox", { checked: picked.has(item), onchange: () => picked[box.checked ? "add" : "delete"](item) });
      return make("li", "", make("label", "", box, item.title, make("span", "faint", item.unit ?? "")));
    }));
    if (found.length === 0 || found.length > MOST_OFFERED) {
      list.append(make("li", "faint", found.length ? "There are more. Type some words." : "Nothing that is recorded matches."));
    }
  };
  search.addEventListener("input", offer);
  offer();
  ask("Choose values", [field("Search", search), list], "Show", async (note) => {
    const fits = picked.size > 0 && picked.size <= most;
    if (fits) done([...picked].map((item) => ["path", item.path]));
    else tell(note, "refused", `Choose from 1 to ${most}.`);
    return fits;
  });
}
