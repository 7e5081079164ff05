import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { Editor } from "./editor.js";
import { MAIN, SITE, TYPES, main, types } from "./site.js";

/** @import * as lsp from "vscode-languageserver-protocol" */

test("completion knows members and pins, in a statement that is half typed", async () => {
  await using editor = await Editor.start(SITE);
  await editor.open(main);
  await editor.open(types);
  /** @param {string} typed */
  const offered = async (typed, name = main, before = "  stopper := beds") => {
    await editor.change(name, { text: (name === main ? MAIN : TYPES).replace(before, () => `${typed}\n${before}`) });
    /** @type {lsp.CompletionList} */
    const { items } = await editor.ask("completion", name, `${typed}|\n${before}`);
    return items.map(({ label, insertText }) => insertText ?? label);
  };
  const bed = ["Halt", "duration", "open", "sum", "timer", "wanted"];
  assert.deepEqual((await offered("beds[i + beds[1].sum].")).sort(), bed);
  assert.deepEqual((await offered("IF BEDS[1].op")).sort(), bed);
  assert.deepEqual(await offered("i := beds[1].timer."), ["IN", "PT", "Q", "ET"]);
  assert.deepEqual(await offered("air."), ["temperature", "humidity"]);
  assert.deepEqual(await offered("mode := Mode#"), ["Off", "Auto"]);
  assert.deepEqual(await offered("mode := Mode."), ["Off", "Auto"]);
  assert.deepEqual((await offered("beds[1](")).slice(0, 3), ["wanted := ", "duration := ", "open => "]);
  assert.deepEqual((await offered("beds[1](wanted := MAX(1, 2) > 0, (* a; b *) d")).slice(0, 2), ["duration := ", "open => "]);
  assert.deepEqual((await offered("i := LIMIT(")).slice(0, 3), ["MN := ", "IN := ", "MX := "]);
  for (const nothing of ["// air.", "i := 1.", "i := LEN('air.", "unknown."]) assert.deepEqual(await offered(nothing), [], nothing);

  const all = await offered("i := pr");
  for (const name of ["pressure", "rain", "Bed", "TON", "ABS", "END_IF", "LREAL", "IrrigationZone"]) assert.ok(all.includes(name), name);
  assert.equal(all.includes("duration"), false);
  assert.deepEqual((await offered("THIS^.", types, "    open := FALSE")).sort(), bed);
});

test("a hover gives the type, the unit, the comment and the mapped address", async () => {
  await using editor = await Editor.start(SITE);
  await editor.open(main);
  /** @param {string} marked @returns {Promise<string>} */
  const hover = async (marked) => (await editor.ask("hover", main, marked)).contents.value;
  const pressure = "```iecst\nVAR pressure : REAL\n```\n\nAfter the filter\n\n- Unit: `bar`\n- Input: `Main.pressure (relays, input 7 to 8)`";
  assert.equal(await hover("pres|sure >"), pressure);
  assert.match(await hover("].op|en"), /VAR_OUTPUT open : BOOL[^]*is \\<b\\>on[^]*beds\[1\].open \(relays, coil 4\)[^]*beds\[2\].open \(relays, coil 5\)/);
  assert.match(await hover("AND fl|oat"), /float AT %IX0.1 : BOOL[^]*relays, discrete 3/);
  assert.match(await hover("a|ir :"), /Main.air.temperature \(air, input 1\)/);
  assert.match(await hover("OF B|ed"), /FUNCTION_BLOCK Bed\(wanted : BOOL[^]*One bed, with its valve$/);
  assert.match(await hover("st|arts +"), /VAR RETAIN starts : DINT/);
  assert.equal(await editor.ask("hover", main, "FO|R"), null);

  await editor.replace(main, "stopper.Halt();", "stopper.");
  assert.equal(await hover("pres|sure >"), pressure);
});

test("definition and references cross files, and lead into the library", async () => {
  await using editor = await Editor.start(SITE);
  await editor.open(main);
  /** @param {lsp.Location} location */
  const line = ({ uri, range }) => editor.text(uri).split("\n")[range.start.line].trim();
  assert.equal(line(await editor.ask("definition", main, "(wan|ted")), "wanted : BOOL;");
  assert.equal(line(await editor.ask("definition", main, "= Auto| AND")), "TYPE Mode : (Off, Auto); END_TYPE");

  /** @param {string} marked @param {boolean} includeDeclaration */
  const references = async (marked, includeDeclaration) => (await editor.ask("references", main, marked, { context: { includeDeclaration } })).map(line);
  assert.deepEqual(await references("].op|en", false), ["IF beds[2].open THEN", "open := FALSE;", "open := wanted AND NOT timer.Q;"]);
  assert.deepEqual(await references(".Ha|lt", true), ["stopper.Halt();", "METHOD Halt END_METHOD", "METHOD Halt"]);

  await editor.open(types);
  const timer = await editor.ask("definition", types, ": T|ON");
  assert.equal(line(timer), "FUNCTION_BLOCK TON");
  assert.equal(statSync(fileURLToPath(timer.uri)).mode & 0o222, 0);
  assert.equal((await editor.ask("definition", types, "timer.|Q")).uri, timer.uri);
  await editor.open(timer.uri);
  assert.equal(await editor.ask("rename", timer.uri, "BLOCK |TON", { newName: "x" }), null);
});

test("symbols are nested as they are declared", async () => {
  await using editor = await Editor.start(SITE);
  await editor.open(types);
  /** @type {lsp.DocumentSymbol[]} */
  const symbols = await editor.ask("documentSymbol", types);
  const names = symbols.map(({ name, children = [] }) => `${name}(${children.map((it) => it.name)})`);
  assert.deepEqual(names, ["Mode(Off,Auto)", "Stoppable(Halt)", "Bed(wanted,duration,open,sum,timer,Halt)", "Probe(temperature,humidity)", "rain()"]);
  assert.match(editor.document(types).getText(symbols[2].range), /^FUNCTION_BLOCK Bed[^]*END_FUNCTION_BLOCK$/);

  /** @type {lsp.SymbolInformation[]} */
  const found = await editor.connection.sendRequest("workspace/symbol", { query: "PRESS" });
  assert.deepEqual(found.map((it) => [it.name, it.containerName, it.location.uri]), [["pressure", "Main", editor.uri(main)]]);
});

test("formatting is furrow fmt's, with the file's own line ends", async () => {
  const untidy = MAIN.replaceAll("  ", "").replaceAll(" := ", ":=").replace("END_FOR", "end_for").replaceAll("\n", "\r\n");
  await using editor = await Editor.start({ [main]: untidy, "copy.txt": untidy });
  await editor.open(main);
  await editor.apply({ changes: { [editor.uri(main)]: await editor.ask("formatting", main) } });
  assert.equal(editor.folder.furrow("fmt", "copy.txt").status, 0);
  assert.notEqual(editor.text(main), untidy);
  assert.equal(editor.text(main), editor.text("copy.txt"));
  assert.deepEqual(await editor.ask("formatting", main), []);
  await editor.replace(main, "END_IF", "(");
  await assert.rejects(editor.ask("formatting", main), /not formatted: .*main.st:\d+/);
});
