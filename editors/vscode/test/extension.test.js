// The grammar, in the engine that VS Code uses, and the package.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { globSync, readFileSync } from "node:fs";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { Folder, PROJECT } from "./editor.js";

const EXTENSION = `${PROJECT}/editors/vscode`;
/** @param {string} name */
const read = (name) => readFileSync(`${EXTENSION}/${name}`, "utf8");

await oniguruma.loadWASM(readFileSync(`${EXTENSION}/node_modules/vscode-oniguruma/release/onig.wasm`));
const registry = new textmate.Registry({ onigLib: Promise.resolve(oniguruma), loadGrammar: async () => JSON.parse(read("grammar.json")) });
const grammar = (await registry.loadGrammar("source.iecst")) ?? assert.fail();

/** Each token with its innermost scope. @param {string} text */
function* tokens(text) {
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    for (const { startIndex, endIndex, scopes } of result.tokens) yield [line.slice(startIndex, endIndex), scopes.at(-1)];
    state = result.ruleStack;
  }
}

test("the grammar tells the kinds of word apart", () => {
  for (const [text, token, scope] of [
    ["FUNCTION_BLOCK FINAL Pump EXTENDS Base", "Pump", "entity.name.type"],
    ["end_if;", "end_if", "keyword.control"],
    ["iffy := 1;", "iffy", "variable.other"],
    ["step := 1;", "step", "variable.other"],
    ["program : INT;", "program", "variable.other"],
    ["x := motor.exit;", "exit", "variable.other.member"],
    ["a AT %IX0.1 : BOOL;", "%IX0.1", "variable.other.constant.location"],
    ["a : ARRAY[1..n] OF lreal;", "lreal", "support.type"],
    ["a : ARRAY[1..20] OF INT;", "..", "keyword.operator"],
    ["t := T#1h30.5m;", "T#1h30.5m", "constant.numeric.time"],
    ["t := DT#2026-05-01-06:30:00-T#1s;", "DT#2026-05-01-06:30:00", "constant.numeric.time"],
    ["n := 16#FF_00;", "16#FF_00", "constant.numeric"],
    ["n := 1.5E-3;", "1.5E-3", "constant.numeric"],
    ["timer(IN := a);", "timer", "entity.name.function"],
    ["s := 'it$'s (* IF';", "s (* IF", "string.quoted.single"],
    ["(* a (* b *)\n IF *) THEN", " IF ", "comment.block"],
    ["(* a (* b *)\n IF *) THEN", "THEN", "keyword.control"],
    ["// it's\nTRUE", "TRUE", "constant.language"],
    ["{attribute 'unit' := '}'} VAR", "VAR", "storage.type"],
  ]) {
    assert.equal(tokens(text).find(([it]) => it === token)?.[1], `${scope}.iecst`, text);
  }
});

test("it knows every reserved word, and is left inside nothing at the end of a real file", () => {
  const listed = readFileSync(`${PROJECT}/src/st/syntax/token.rs`, "utf8").split("\n    keywords {")[1].split("\n}")[0];
  const words = listed.match(/(?<=")[A-Z_]+(?=")/g) ?? [];
  assert.ok(words.length > 60);
  for (const word of words) assert.match(String(tokens(word).next().value?.[1]), /^(keyword|storage|constant)/, word);
  for (const name of globSync(["templates/**/*.st", "tests/fuzz/*.st"], { cwd: PROJECT })) {
    const text = readFileSync(`${PROJECT}/${name}`, "utf8");
    assert.deepEqual([...tokens(`${text}\nIF`)].at(-1), ["IF", "keyword.control.iecst"], name);
  }
});

test("the package has every file that its manifest names, and its client", () => {
  using folder = new Folder({});
  execFileSync(process.execPath, [`${EXTENSION}/package.js`, `${folder.path}/furrow.vsix`], { stdio: "pipe" });
  const archive = readFileSync(`${folder.path}/furrow.vsix`, "latin1");
  const named = read("package.json").match(/(?<="\.\/)[\w.]+/g) ?? [];
  assert.equal(named.length, 4);
  for (const name of [...named, "node_modules/vscode-languageclient/lib/node/main.js"]) assert.ok(archive.includes(`extension/${name}`), name);
  assert.equal(archive.includes("node_modules/ajv"), false);
  assert.ok(readFileSync(`${PROJECT}/Cargo.toml`, "utf8").includes(`\nversion = "${JSON.parse(read("package.json")).version}"`));
});
