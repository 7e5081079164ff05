// Makes the extension's package, with copies of the files that it shares with furrow.
// usage: npm run package [FILE]
import { copyFileSync } from "node:fs";
import { resolve } from "node:path";
import { createVSIX } from "@vscode/vsce";

const cwd = import.meta.dirname;
copyFileSync(`${cwd}/../../src/settings/schema.json`, `${cwd}/schema.json`);
copyFileSync(`${cwd}/../../LICENSE`, `${cwd}/LICENSE`);
await createVSIX({ cwd, packagePath: resolve(process.argv[2] ?? "furrow.vsix"), allowMissingRepository: true });
