// For an admin: stop and start, forces, and the source with its values.

import { fill, make } from "../page/dom.js";
import { get, order } from "./api.js";
import { plant, STATUS, watch } from "./link.js";
import { listing, unitsOf } from "./source.js";
import { ask, attempt, button, field, hashOf, having, input, link, makeNote, select } from "./widgets.js";

/** @typedef {{files: {name: string, text: string}[], instances: {path: string, type: string}[]}} Source */

const FORCE_TIMES = [["1m", "1 minute"], ["10m", "10 minutes"], ["1h", "1 hour"], ["8h", "8 hours"], ["1d", "1 day"]];

/** @param {URLSearchParams} query */
export const values = (query) => (query.has("instance") ? String(new URLSearchParams({ instance: query.get("instance") ?? "" })) : "");
export const load = () => get("source");

/** @type {(source: Source, query: URLSearchParams) => Node[]} */
export const build = (source, query) => [
  make("h2", "unseen", "Engineer"),
  make("div", "pair", programCard(), forcesCard()),
  sourceCard(source, query),
];

function programCard() {
  const [state, problems] = [make("span", ""), make("ul", "rows")];
  /** @type {(route: string, action: string, warning: string, program?: string) => HTMLElement} */
  const confirming = (route, action, warning, program) => button(program ? `${action} ${program}…` : `${action}…`, () =>
    ask(`${action} ${program ?? "the program"}?`, [make("p", "", warning)], action, (note) => attempt(note, "Sending…", () => order(route, { program }).then(() => "Done"))));
  const stop = confirming("stop", "Stop", "Every output goes to its safe value, and stays there until somebody starts the program, even after a power cut.");
  const start = (/** @type {string | undefined} */ program) => confirming("start", "Start", "Pumps may run and valves may open at once.", program);
  const [actions, startAll, statusPage] = [make("div", "actions"), start(undefined), link(".", "button", "Status page")];
  watch([STATUS], () => {
    const isRunning = plant.status?.state === "running";
    state.className = `state ${isRunning ? "on" : ""}`;
    fill(state, plant.status?.state ?? "…");
    fill(problems, ...(plant.status?.problems ?? []).map((problem) => make("li", "row", problem.message)));
    fill(actions, stop, startAll, ...(plant.status?.stopped_alone ?? []).map(start), statusPage);
  });
  return make("section", "card", make("header", "", make("h3", "", "Program"), state), problems, actions);
}

function forcesCard() {
  const [list, note] = [make("ul", "rows"), makeNote()];
  watch([STATUS], () => {
    const rows = (plant.status?.forces ?? []).map(({ path, literal }) => {
      const release = button("Release", () => attempt(note, "Sending…", () => order("unforce", { path }).then(() => "Released")));
      return make("li", "row", make("code", "name", literal === null ? path : `${path} := ${literal}`), having(release, { "aria-label": `Release ${path}` }));
    });
    fill(list, ...(rows.length > 0 ? rows : [make("li", "row faint", "Nothing is forced.")]));
  });
  return make("section", "card", make("header", "", make("h3", "", "Forces")), list, note, make("div", "actions", button("Force…", () => askToForce("", ""))));
}

/** @type {(known: string, present: string) => void} */
function askToForce(known, present) {
  const plain = { autocapitalize: "off", spellcheck: false };
  const [path, value, time] = [input("text", { ...plain, value: known }), input("text", { ...plain, value: present }), select(FORCE_TIMES, "10m")];
  const offers = Object.assign(make("datalist", ""), { id: "paths" });
  having(path, { list: offers.id }).addEventListener("input", async () => {
    /** @type {?import("../page/api.js").Listing} */
    const found = await get("search", [["text", path.value]]).catch(() => null);
    if (found) fill(offers, ...found.variables.slice(0, 20).map((it) => new Option(it.label ?? "", it.path)));
  });
  const fields = [field("Variable", path), offers, field("Value, as in TRUE, 2.5 or T#5m", value), field("For", time)];
  ask("Force a variable", fields, "Force", (note) =>
    attempt(note, "Sending…", () => order("force", { path: path.value.trim(), value: value.value, for: time.value }).then(() => "Forced")));
}

/** @type {(source: Source, query: URLSearchParams) => HTMLElement} */
function sourceCard({ files, instances }, query) {
  const units = unitsOf(files);
  const own = instances.filter(({ type }) => units.has(type.toLowerCase()));
  const [instance, file] = [own.find(({ path }) => path === query.get("instance")), files.find(({ name }) => name === query.get("file"))];
  const place = (/** @type {string} */ key, /** @type {string} */ value) => hashOf("engineer", [[key, value]]);
  if (!instance && !file && own.length > 0) location.replace(place("instance", own[0].path));
  const choice = select(
    [...own.map(({ path, type }) => [place("instance", path), `${path} : ${type}`]), ...files.map(({ name }) => [place("file", name), `${name}, with no values`])],
    instance ? place("instance", instance.path) : place("file", file?.name ?? ""),
  );
  choice.addEventListener("change", () => (location.hash = choice.value));

  const parts = [];
  // The code of the blocks that it extends runs on the same variables.
  for (let unit = units.get(instance?.type.toLowerCase() ?? ""); unit && parts.length < 20; unit = units.get(unit.base)) {
    parts.push(listing(unit, instance?.path ?? "", askToForce));
  }
  const whole = instance ? null : file ?? files[0];
  if (whole) parts.push(listing({ file: whole.name, lines: whole.text.split("\n"), firstLine: 1, base: "" }, null, askToForce));
  return make("section", "card", field("Source", choice), ...parts);
}
