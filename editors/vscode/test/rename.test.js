import assert from "node:assert/strict";
import { test } from "node:test";
import { parse } from "smol-toml";
import { Editor } from "./editor.js";
import { MAIN, SETTINGS, SITE, TYPES, main, settings, types } from "./site.js";

/** @param {Editor} editor @param {string} name @param {string} marked @param {string} newName */
async function rename(editor, name, marked, newName) {
  if (!editor.documents.has(editor.uri(name))) await editor.open(name);
  await editor.apply(await editor.ask("rename", name, marked, { newName }));
}

/** @param {Editor} editor @returns {unknown} */
function renames(editor, name = settings) {
  return JSON.parse(JSON.stringify(parse(editor.text(name)))).retain?.renames;
}

test("a rename follows a name through every file and every path in the settings", async () => {
  await using editor = await Editor.start(SITE);
  const steps = [
    [main, "].op|en", "open", "flowing"],
    [main, "|Main", "Main", "Farm"],
    [main, ".Ha|lt", "Halt", "Stop"],
    [main, "OF B|ed", "Bed", "Plot"],
    [main, "#Au|to", "Auto", "Timed"],
    [main, "NOT r|ain", "rain", "wet"],
    [main, "(wan|ted", "wanted", "needed"],
  ];
  for (const [name, marked, , newName] of steps) await rename(editor, name, marked, newName);
  /** @param {string} text */
  const renamed = (text) => steps.reduce((text, [, , old, newName]) => text.replaceAll(new RegExp(`\\b${old}\\b`, "g"), newName), text);
  assert.equal(editor.text(main), renamed(MAIN));
  assert.equal(editor.text(types), renamed(TYPES));
  assert.equal(editor.text(settings), `${renamed(SETTINGS)}\n[retain]\nrenames = [{ from = "Main", to = "Farm" }]\n`);
  assert.equal(editor.folder.furrow("check").status, 0);
  assert.deepEqual(editor.notices, []);
});

test("a retained variable gets its entry in renames, however the settings are written", async () => {
  const sum = { from: "Main.beds[*].sum", to: "Main.beds[*].litres" };
  const other = { from: "a", to: "b" };
  await using editor = await Editor.start(SITE);
  await editor.open(types);
  for (const [text, wanted] of /** @type {[string, object[]][]} */ ([
    [`${SETTINGS}[retain] # kept\ninterval = "5s"`, [sum]],
    [`${SETTINGS}[retain]\nrenames = []`, [sum]],
    [`${SETTINGS}[retain]\nrenames = [\n  { from = "a", to = "b" },\n]`, [sum, other]],
    [`${SETTINGS}[[retain.renames]]\nfrom = "a"\nto = "b"`, [other, sum]],
    [`retain = { interval = "5s" }\n${SETTINGS}`, [sum]],
    [`retain.interval = "5s"\n${SETTINGS}`, [sum]],
  ])) {
    editor.folder.write(settings, text);
    await editor.change(types, { text: TYPES });
    await rename(editor, types, "s|um :", "litres");
    assert.deepEqual(renames(editor), wanted, text);
  }

  await rename(editor, types, "l|itres :", "sum");
  assert.deepEqual(renames(editor), [sum], "going back needs no entry");

  editor.folder.write("furrow.d/site.toml", '[retain]\nalso = ["Main.mode"]\nrenames = []');
  await rename(editor, main, "m|ode :", "state");
  assert.deepEqual(renames(editor, "furrow.d/site.toml"), [{ from: "Main.mode", to: "Main.state" }]);
  assert.match(editor.text("furrow.d/site.toml"), /also = \["Main.state"\]/);
  assert.deepEqual(editor.notices, []);
  await rename(editor, main, "s|tate :", "choice");
  assert.match(editor.notices.join(), /already moves/);
});

test("a chart's steps are renamed like variables, and show nothing that the compiler adds", async () => {
  const chart = `PROGRAM Main
  VAR n : INT; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Fill := TRUE; END_TRANSITION
  STEP Fill: Count(S); END_STEP
  TRANSITION FROM Fill TO Idle := Fill.T > T#1h; END_TRANSITION
  ACTION Count: n := n + 1; END_ACTION
END_PROGRAM`;
  await using editor = await Editor.start({ [main]: chart, [settings]: '[plc]\nsources = ["program"]\n[retain]\nalso = ["Main"]' });
  await rename(editor, main, "TO F|ill", "Soak");
  await rename(editor, main, "ACTION C|ount", "Tally");
  assert.equal(editor.text(main), chart.replaceAll("Fill", "Soak").replaceAll("Count", "Tally"));
  assert.match(JSON.stringify(renames(editor)), /Count","to":"Main\.\w+Tally".*"from":"Main.Fill","to":"Main.Soak"/);
  assert.equal((await editor.ask("references", main, "STEP S|oak")).length, 4);
  assert.match((await editor.ask("hover", main, "TO S|oak")).contents.value, /\nSTEP Soak\n/);
  const [{ children }] = await editor.ask("documentSymbol", main);
  assert.deepEqual(children.map((/** @type {{name: string}} */ it) => it.name), ["n", "Idle", "Soak", "Tally"]);
});

test("a retained enum that would lose its value, and uses that were not checked, are told of", async () => {
  const program = `TYPE Mode : (Off, Auto); END_TYPE
VAR_GLOBAL rain : BOOL; END_VAR
PROGRAM Main
  VAR RETAIN kept : Mode; END_VAR
  VAR fresh : Mode := Auto; END_VAR
  {undefine TRIAL} {IF defined(TRIAL)}
  rain := TRUE;
  {END_IF}
  (* No rain *)
END_PROGRAM
FUNCTION_BLOCK Ring
  VAR_GENERIC CONSTANT size : DINT; END_VAR
  rain := size > 1;
END_FUNCTION_BLOCK`;
  await using editor = await Editor.start({ [main]: program, [settings]: '[plc]\nsources = ["program"]' });
  await rename(editor, main, "Off, A|uto", "Timed");
  assert.match(editor.notices.join(), /`Auto` now will go back.*set it to `Timed`. That concerns `Main.kept`\.$/);
  await rename(editor, main, "r|ain :", "wet");
  assert.match(editor.notices.join(), /by hand if need be: [^,]*main.st:7, [^,]*main.st:13\.$/);
});

test("an editor that can ask is told to; with no settings, the entry is shown", async () => {
  const capabilities = { workspace: { workspaceEdit: { documentChanges: true, changeAnnotationSupport: {} } } };
  await using editor = await Editor.start(SITE, capabilities);
  await editor.open(main);
  const edit = await editor.ask("rename", main, "st|arts +", { newName: "runs" });
  assert.equal(edit.changeAnnotations.renames.needsConfirmation, true);
  assert.equal(JSON.stringify(edit).match(/annotationId/g)?.length, 1);
  await editor.apply(edit);
  assert.deepEqual(renames(editor), [{ from: "Main.starts", to: "Main.runs" }]);

  await editor.open("untitled:1", "PROGRAM P VAR RETAIN n : INT; END_VAR END_PROGRAM");
  await editor.ask("rename", "untitled:1", "|n :", { newName: "m" });
  assert.match(editor.notices.join(), /renames = \[\{ from = "P.n", to = "P.m" \}\]/);
});

test("a rename that would break something is refused, and says why", async () => {
  await using editor = await Editor.start({ ...SITE, [settings]: SETTINGS.replace("Main.press*", "Main.st*") });
  await editor.open(main);
  await editor.open(types);
  for (const [name, marked, newName, why] of /** @type {[string, string, string, RegExp][]} */ ([
    [main, "FOR |i", "end_if", /reserved/],
    [main, "FOR |i", "Int", /reserved/],
    [main, "FOR |i", "2nd", /starts with/],
    [main, "FOR |i", "a b", /letters/],
    [main, "FOR |i", "MODE", /declared twice|already/],
    [main, "AND fl|oat", "rain", /clashes/],
    [types, "timer.|Q", "done", /library/],
    [types, "hum|idity", "damp", /bind/],
    [main, "F|OR", "x", /no name/],
  ])) {
    await assert.rejects(editor.ask("rename", name, marked, { newName }), why, newName);
  }
  assert.equal(editor.document(main).getText(await editor.ask("prepareRename", main, "sto|pper.")), "stopper");
  await assert.rejects(editor.ask("prepareRename", types, "T|ON"), /library/);

  await rename(editor, main, "sto|pper.", "brake");
  assert.match(editor.notices.join(), /furrow.toml:6: .*`Main.st\*` matches, from 2 to 1/);

  await editor.replace(main, "brake.Halt();", "brake.Halt(;\n) mode;");
  await assert.rejects(editor.ask("rename", main, "pres|sure >", { newName: "bar" }), /mend this first/);
  await assert.rejects(editor.ask("rename", main, "m|ode :", { newName: "state" }), /mend this first/);
  await rename(editor, main, "FOR |i", "bed");
  assert.match(editor.text(main), /FOR bed := 1[^]*beds\[bed\]/);
});
