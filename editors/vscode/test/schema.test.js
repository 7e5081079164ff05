// Holds the schema to the settings that furrow really reads.
import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { Ajv } from "ajv";
import { parse, stringify } from "smol-toml";
import { Editor, Folder, PROJECT } from "./editor.js";

using folder = new Folder({});
const schema = JSON.parse(folder.furrow("settings", "--schema").stdout);
const validate = new Ajv({ allowUnionTypes: true, strictNumbers: false }).compile(schema);

test("the templates, the manual's examples and the files with every key fit it", () => {
  const sites = "{templates/*,config,packaging/site,tests/integration/released/*/site}";
  const files = globSync([`${sites}/furrow.toml`, `${sites}/furrow.d/*.toml`, "docs/*.md"], { cwd: PROJECT });
  let count = 0;
  for (const name of files) {
    const text = readFileSync(`${PROJECT}/${name}`, "utf8");
    const blocks = text.matchAll(/^```toml\n(\[\[?(\w+)[^]*?)^```/gm).filter((block) => block[2] in schema.properties);
    const isScenario = name.endsWith("simulator.md");
    for (const settings of name.endsWith(".md") ? blocks.filter(() => !isScenario).map((block) => block[1]) : [text]) {
      assert.ok(validate(parse(settings)), `${name}: ${JSON.stringify(validate.errors)}`);
      count++;
    }
  }
  assert.ok(count > 30, `${count}`);
});

test("it refuses what furrow refuses", () => {
  for (const wrong of ["[plc]\ncycel = '1s'", "[plc]\ncycle = 5", "[[devices]]\nunit = 1", "[[devices]]\nname = 'a'\ninputs = [{ table = 'coils' }]"]) {
    assert.equal(validate(parse(wrong)), false, wrong);
  }
});

/**
 * For each key, settings that have one value there.
 * @param {any} node @param {(value: unknown) => any} wrap @param {string} path
 * @returns {Generator<[any, (value: unknown) => any, string]>}
 */
function* places(node, wrap, path) {
  node = node.$ref ? schema.definitions[node.$ref.split("/").at(-1)] : node;
  yield [node, wrap, path];
  if (node.items) yield* places(node.items, (value) => wrap([value]), path);
  for (const [key, inner] of Object.entries(node.properties ?? {})) {
    // A point with no variable is left to `bind`, and not read.
    const besides = "var" in node.properties ? { var: "x" } : {};
    yield* places(inner, (value) => wrap({ ...besides, [key]: value }), `${path}.${key}`);
  }
}

test("its keys, words and types are those that furrow says it expects", async () => {
  const name = "furrow.toml";
  // A source that is no text keeps the program from being checked each time.
  await using editor = await Editor.start({ [name]: "", "main.st": "\0" });
  await editor.open(name);
  /** @param {any} settings */
  const complaints = async (settings) => {
    await editor.change(name, { text: stringify(settings) });
    return (await editor.diagnostics(name)).map(({ message }) => message).join("\n");
  };
  const ODD = "qqqqqqqqqqqqqqqqqq";
  for (const [node, wrap, path] of places(schema, (value) => value, "")) {
    if (node.properties || node.enum) {
      const said = await complaints(wrap(node.enum ? ODD : { [ODD]: 1, ...(node.properties.var && { var: "x" }) }));
      const wanted = node.enum ?? Object.keys(node.properties).filter((key) => !key.endsWith("_file"));
      assert.deepEqual(said.match(/use one of: (.*)/)?.[1].split(", ").sort(), wanted.toSorted(), `${path}: ${said}`);
    } else if (typeof node.type === "string") {
      const said = await complaints(wrap(node.type === "boolean" ? 1 : true));
      const words = { boolean: /true or false/, integer: /whole number/, number: /expected a number/, array: /a list/, string: /in quotes/ };
      assert.match(said, words[/** @type {keyof typeof words} */ (node.type)], path);
    }
  }
});
