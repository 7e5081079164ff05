// The program's text, with the values of the variables that each line names, as the last scan left them.

import { make } from "../page/dom.js";
import { ANY_VALUE, plant, watch } from "./link.js";
import { button, having } from "./widgets.js";

/** @typedef {{file: string, lines: string[], firstLine: number, base: string}} Unit A program or a block. */

const NOT_CODE = /\/\/.*|\(\*[^]*?\*\)|\/\*[^]*?\*\/|\{[^}]*\}|'(?:\$.|[^'$\n])*'|\b\w+#[\w:.-]*|(?<=\s:\s*)\w+(?=\s*(?:;|:=\s*\())/g;
const UNIT = /\b(PROGRAM|FUNCTION_BLOCK|CLASS)\s+(?:(?:ABSTRACT|FINAL|PUBLIC|INTERNAL)\s+)*"?(\w+)"?(?:\s+EXTENDS\s+(\w+))?[^]*?(?:\bEND_\1\b|$)/gi;
/** A name with its members and indexes, or a bracket, so that the names of a call's parameters can be passed over. */
const DESIGNATOR = /[()]|(?<![\w.])([a-z_]\w*(?:\[[^\][]*\]|\.[a-z_]\w*)*)(\s*(?::=|=>))?/gi;

/** The text with spaces for its comments, strings, typed literals and the types in declarations. @param {string} text */
const codeOf = (text) => text.replace(NOT_CODE, (found) => found.replace(/[^\n]/g, " "));

/** By name, in lower case. @param {{name: string, text: string}[]} files */
export function unitsOf(files) {
  /** @type {Map<string, Unit>} */
  const units = new Map();
  for (const { name: file, text } of files) {
    const lines = text.split("\n");
    const lineAt = (/** @type {number} */ offset) => text.slice(0, offset).split("\n").length;
    for (const { 0: all, 2: name, 3: base = "", index } of codeOf(text).matchAll(UNIT)) {
      const firstLine = lineAt(index);
      units.set(name.toLowerCase(), { file, lines: lines.slice(firstLine - 1, lineAt(index + all.length)), firstLine, base: base.toLowerCase() });
    }
  }
  return units;
}

/** What each line names. @param {string[]} lines */
function designatorsIn(lines) {
  let depth = 0;
  return codeOf(lines.join("\n")).split("\n").map((line) => {
    const found = [...line.matchAll(DESIGNATOR)].flatMap(([all, name, assigns]) => {
      depth = Math.max(0, depth + Number(all === "(") - Number(all === ")"));
      return name && !(assigns && depth > 0) ? [name, ...(name.match(/(?<=[[,]\s*)[a-z_]\w*/gi) ?? [])] : [];
    });
    return [...new Set(found)];
  });
}

/** @param {any} value */
const literalOf = (value) => (typeof value === "boolean" ? String(value).toUpperCase() : String(value));

/** @type {(unit: Unit, instance: ?string, force: (path: string, value: string) => void) => HTMLElement} */
export function listing({ file, lines, firstLine }, instance, force) {
  /** @type {Map<string, string>} */
  let paths = new Map();
  /** @type {(name: string) => string | undefined} */
  const find = (name) => {
    const indexed = name.replace(/\s/g, "").replace(/(?<=[[,])[a-z_][\w.]*/gi, (index) => plant.samples.get(find(index) ?? "")?.value ?? "?");
    return paths.get(`${instance}.${indexed}`.toLowerCase()) ?? paths.get(indexed.toLowerCase());
  };
  /** @type {(() => void)[]} */
  const painters = [];
  const rows = designatorsIn(lines).map((names, at) => {
    const chips = (instance === null ? [] : names).map((name) => {
      const chip = button("", () => force(chip.title, literalOf(plant.samples.get(chip.title)?.value)));
      painters.push(() => {
        const path = find(name) ?? "";
        const { value, quality, forced } = plant.samples.get(path) ?? {};
        const spelt = typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : literalOf(value);
        const text = `${path.replace(`${instance}.`, "")} = ${spelt}${forced ? " (forced)" : quality === "good" ? "" : ` (${quality})`}`;
        const className = forced ? "medium" : quality === "bad" ? "bad" : value === true ? "on" : "";
        if (chip.textContent !== text) Object.assign(chip, { hidden: !path, title: path, textContent: text, className });
      });
      return chip;
    });
    return make("li", "", make("span", "faint", String(firstLine + at)), make("code", "", lines[at]), make("span", "chips", ...chips));
  });
  watch([ANY_VALUE], () => {
    if (paths.size !== plant.samples.size) paths = new Map([...plant.samples.keys()].map((path) => [path.toLowerCase(), path]));
    painters.forEach((paint) => paint());
  });
  return make("div", "", make("p", "faint", file), having(make("ol", "source", ...rows), { "aria-label": file }));
}
