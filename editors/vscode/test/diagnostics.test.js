import assert from "node:assert/strict";
import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Editor } from "./editor.js";
import { MAIN, SETTINGS, SITE, TYPES, main, settings, types } from "./site.js";

test("errors come and go as one types, in the other files and the mappings too", async () => {
  await using editor = await Editor.start(SITE);
  await editor.open(main);
  assert.deepEqual(await editor.problems(main), []);

  await editor.replace(main, "pressure > 1.5", "presure > 1.5");
  assert.deepEqual(await editor.problems(main), ["E0201 presure"]);
  assert.match(String((await editor.diagnostics(main))[0].message), /help: .*`pressure`/);

  await editor.replace(main, "pressure :", "presure :");
  assert.deepEqual(await editor.problems(main), []);
  assert.deepEqual((await editor.problems(settings, 2)).map((it) => it.split(" ")[1]), ['"Main.pressure"', '"Main.press*"']);

  await editor.open(settings);
  await editor.replace(settings, '"Main.press*"', '"Main.pres*"');
  await editor.replace(settings, '"Main.pressure"', '"Main.presure"');
  assert.deepEqual(await editor.problems(settings), []);

  await editor.open(types);
  await editor.replace(types, "rain :", "wet :");
  assert.deepEqual(await editor.problems(main, 1), ["E0201 rain"]);
  await editor.close(types);
  assert.deepEqual(await editor.problems(main, 0), []);
});

test("the findings are those of furrow check, and broken settings do not hide the program's", async () => {
  const wrong = { ...SITE, [main]: MAIN.replace("+ 1;", "+ TRUE;\nfoo();").replace("1.5", "") };
  await using editor = await Editor.start(wrong);
  await editor.open(main);
  const shown = async () => (await editor.diagnostics(main)).map(({ code, range }) => [code, range.start.line + 1, range.start.character + 1]);
  /** @type {{code: string, line: number, column: number}[]} */
  const checked = JSON.parse(editor.folder.furrow("check", "--json").stdout).diagnostics;
  assert.equal(checked.length, 3);
  assert.deepEqual(await shown(), checked.map(({ code, line, column }) => [code, line, column]));

  await editor.open(settings, SETTINGS.replace("[history]", "[history\ncycle ="));
  assert.equal((await editor.problems(settings)).length, 1);
  await editor.replace(main, "foo();", "");
  assert.equal((await shown()).length, 2);
});

test("places are in UTF-16, whatever the line ends, the mark and the encoding on disk", async () => {
  const windows = Buffer.from(TYPES.replace("sum + 1.0", "(* é *) nothing").replaceAll("\n", "\r\n"), "latin1");
  await using editor = await Editor.start({ ...SITE, [types]: windows });
  await editor.open(main, `\uFEFF(* 🌧 *) ${MAIN}`.replaceAll("\n", "\r\n"));
  await editor.replace(main, "starts + 1", "(* 🌧漢 *) starts +\r\n (* 🌱 *) lost");
  await editor.replace(main, "lost", "gone");
  assert.deepEqual(await editor.problems(main), ["E0201 gone"]);
  const [{ range }] = await editor.diagnostics(types);
  assert.deepEqual(range, { start: { line: 26, character: 17 }, end: { line: 26, character: 24 } });
  assert.equal(editor.document(main).getText((await editor.ask("hover", main, "Ma|in")).range), "Main");
});

test("a file's site is found through links, other spellings, drop-ins and -c", async () => {
  const { [settings]: text, ...sources } = SITE;
  await using editor = await Editor.start({ ...sources, "north.toml": text, "furrow.d/a.toml": "[plc]\ncycle = 5", "Cargo.toml": "x =" }, {}, ["-c", "north.toml"]);
  symlinkSync("program", join(editor.folder.path, "link"));
  const odd = editor.uri("link/main.st").replace("main", "%6Dain");
  await editor.open("Cargo.toml");
  await editor.open(odd, MAIN.replace("NOT rain", "NOT snow"));
  assert.deepEqual(await editor.problems(odd), ["E0201 snow"]);
  assert.equal((await editor.problems("furrow.d/a.toml")).length, 1);
  assert.equal(editor.published.some(({ uri }) => uri.endsWith("Cargo.toml")), false);

  await editor.open("program/new.st", "VAR_GLOBAL snow : BOOL; END_VAR");
  assert.deepEqual(await editor.problems(odd, 0), []);

  // The file that is open through the link must still count as this one.
  await editor.open("furrow.d/a.toml", '[plc.dialects]\nmatiec = ["program/main.st"]');
  assert.deepEqual(await editor.problems("furrow.d/a.toml"), []);
  // Its answer comes after the diagnostics of every file.
  await editor.ask("hover", odd);
  assert.equal(JSON.stringify(editor.published).includes("matches no source"), false);
});

test("with no settings a folder is one program, unless its files are rivals", async () => {
  const lone = "PROGRAM Main\nVAR n : INT; END_VAR\nn := 1;\nEND_PROGRAM";
  const capabilities = { workspace: { didChangeWatchedFiles: { dynamicRegistration: true } } };
  await using editor = await Editor.start({ [main]: MAIN, [types]: TYPES, "tries/a.st": lone, "tries/b.st": lone }, capabilities);
  for (const name of [main, "tries/a.st"]) {
    await editor.open(name);
    assert.deepEqual(await editor.problems(name), []);
  }
  await editor.open("untitled:1", lone.replace("n := 1", "m := 1"));
  assert.deepEqual(await editor.problems("untitled:1"), ["E0201 m"]);

  assert.equal(editor.registrations[0].method, "workspace/didChangeWatchedFiles");
  rmSync(join(editor.folder.path, types));
  await editor.connection.sendNotification("workspace/didChangeWatchedFiles", { changes: [{ uri: editor.uri(types), type: 3 }] });
  await editor.diagnostics(main, (found) => found.some(({ code }) => code === "E0202"));
});

test("of a large program the edit is checked first, and that agrees with the whole", async () => {
  const remark = `(* ${"so that it is large ".repeat(90)} *)`;
  const copies = Array.from({ length: 60 }, (_, n) => `FUNCTION F${n} : INT\nVAR_INPUT\n  x : INT;\nEND_VAR\n${remark}\nF${n} := x;\nEND_FUNCTION\n`);
  const more = "program/more.st";
  await using editor = await Editor.start({ ...SITE, [more]: copies.join("") });
  for (const name of [more, types, main]) await editor.open(name);
  assert.deepEqual(await editor.problems(main), []);

  for (const [name, old, text, shownIn, wanted] of [
    [main, "starts + 1", "F7(x := i) + F8(y := 1)", main, "y"],
    [main, "stopper := beds[1];", "stopper := beds[1];\ni := beds[1].shut;", main, "shut"],
    [types, "wanted : BOOL", "needed : BOOL", main, "wanted"],
    [more, "F30 := x", "F30 := z", more, "z"],
    [main, "  END_FOR;\n", "", main, "END_PROGRAM"],
  ]) {
    const before = editor.text(name);
    await editor.replace(name, old, text);
    await editor.diagnostics(name);
    const first = await editor.problems(shownIn, 1);
    assert.match(first[0], new RegExp(`^E.... ${wanted}`));
    // This waits for the whole check.
    await editor.ask("documentSymbol", name);
    assert.deepEqual(await editor.problems(shownIn), first);
    await editor.change(name, { text: before });
    assert.deepEqual(await editor.problems(name), []);
    await editor.ask("documentSymbol", name);
  }

  await editor.change(more, { text: editor.text(more).replace("F2 := x", "F2 := a").replace("F50 := x;", "F50 := x;\nb := 1;") });
  assert.deepEqual(await editor.problems(more), ["E0201 a", "E0201 b"]);
  await editor.change(more, { text: copies.join("") });

  await editor.replace(main, "  stopper :=", "  beds[1].\n  stopper :=");
  assert.match(JSON.stringify(await editor.ask("completion", main, "beds[1].|")), /"duration"/);
  // Only the whole shows this.
  await editor.change(main, { text: MAIN.replaceAll("pressure", "bar") });
  await editor.diagnostics(settings, (found) => found.length > 0);
});
