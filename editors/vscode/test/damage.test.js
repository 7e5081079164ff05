// Unfinished and damaged programs, and a careless editor. DAMAGE_ROUNDS and DAMAGE_SEED make a longer hunt.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Editor, PROJECT } from "./editor.js";
import { MAIN, SETTINGS, SITE, TYPES, main, settings } from "./site.js";

const ROUNDS = Number(process.env.DAMAGE_ROUNDS ?? 3);
const SCRAPS = ["(*", "*)", "'", '"', "{", ".", "(", "[", "]", "#", "^", ";", "🌧", "\r\n", "\0", " END_VAR ", " END_IF ", " METHOD ", "\nFUNCTION ", " AT "];
const REFUSED = -32803;

let seed = Number(process.env.DAMAGE_SEED ?? 1);
/** @param {number} limit */
function below(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

/** A prefix, a cut, a copy or a scrap, and where that is. @param {string} text @returns {[string, number]} */
function damaged(text) {
  const [at, other] = [below(text.length), below(text.length)];
  const tails = ["", text.slice(at + below(40)), text.slice(other, other + 60) + text.slice(at), SCRAPS[below(SCRAPS.length)] + text.slice(at)];
  return [(text.slice(0, at) + tails[below(tails.length)]).toWellFormed(), at];
}

/** @param {Editor} editor @param {string} name @param {number} offset */
async function askEverything(editor, name, offset) {
  const position = editor.document(name).positionAt(offset);
  for (const method of ["completion", "hover", "definition", "references", "documentSymbol", "prepareRename", "rename", "formatting"]) {
    await editor.ask(method, name, "|", { position, newName: "other" }).catch((error) => assert.equal(error.code, REFUSED, error.message));
  }
  const found = await editor.diagnostics(name);
  assert.ok(found.every(({ message }) => !String(message).includes("defect")));
}

const everyKind = readFileSync(`${PROJECT}/tests/fuzz/every-kind.st`, "utf8");
const large = `${TYPES}${MAIN}(* ${"x".repeat(100_000)} *)`;
for (const [title, files, name, text] of /** @type {const} */ ([
  ["every kind of ST", {}, "all.st", everyKind],
  ["a site's program", SITE, main, MAIN],
  ["a site's settings", SITE, settings, SETTINGS],
  ["a large program", { "large.st": large }, "large.st", TYPES + MAIN],
])) {
  test(`damage to ${title} gets answers, and no defect`, async () => {
    await using editor = await Editor.start(files);
    const padding = name === "large.st" ? large.slice(text.length) : "";
    await editor.open(name, text + padding);
    await editor.diagnostics(name);
    if (name === settings) await editor.open(main);
    for (let round = 0; round < ROUNDS; round++) {
      const [broken, at] = damaged(text);
      await editor.change(name, { text: broken + padding });
      await editor.diagnostics(name);
      if (name === settings) await askEverything(editor, main, MAIN.indexOf("starts"));
      else await askEverything(editor, name, round % 2 ? at : below(text.length));
    }
    await editor.change(name, { text: text + padding });
    await editor.diagnostics(name, (found) => found.every(({ severity }) => severity !== 1));
  });
}

test("wrong messages get errors, and the session goes on", async () => {
  await using editor = await Editor.start(SITE);
  const { connection } = editor;
  await editor.open(main);
  await assert.rejects(connection.sendRequest("textDocument/colour", {}), { code: -32601 });
  await assert.rejects(connection.sendRequest("textDocument/hover", {}), { code: -32602 });
  await assert.rejects(editor.ask("hover", main, "|", { position: { line: -1, character: "a" } }), { code: -32602 });
  assert.equal(await editor.ask("hover", main, "|", { position: { line: 9999, character: 2 ** 40 } }), null);
  assert.equal(await editor.ask("hover", "program/types.st"), null);
  await connection.sendNotification("textDocument/didChange", { textDocument: { uri: "file:///not/open.st" } });
  editor.server.stdin.write("Content-Length: 5\r\n\r\n{oops");
  assert.match((await editor.ask("hover", main, "Ma|in")).contents.value, /PROGRAM Main/);
  assert.equal(editor.notices.length, 2);
});

test("it ends when its editor goes", async () => {
  const editor = await Editor.start({});
  editor.server.stdin.end();
  editor.folder[Symbol.dispose]();
  assert.deepEqual(await editor.exit, [1, null]);
});
