// An editor for the tests. The protocol, and the meaning of its positions and edits, are Microsoft's.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import * as lsp from "vscode-languageserver-protocol/node";
import { TextDocument } from "vscode-languageserver-textdocument";

export const PROJECT = resolve(import.meta.dirname, "../../..");
export const FURROW = process.env.FURROW ?? join(PROJECT, "target/debug/furrow");

/** @typedef {Record<string, string | Buffer>} Files */

export class Folder {
  // URIs have to spell the space and the accent.
  path = mkdtempSync(join(tmpdir(), "furrow é "));

  /** @param {Files} files */
  constructor(files) {
    for (const [name, text] of Object.entries(files)) this.write(name, text);
  }

  /** @param {string} name @param {string | Buffer} text */
  write(name, text) {
    mkdirSync(dirname(join(this.path, name)), { recursive: true });
    writeFileSync(join(this.path, name), text);
  }

  /** @param {string[]} args */
  furrow(...args) {
    return spawnSync(FURROW, args, { cwd: this.path, encoding: "utf8" });
  }

  [Symbol.dispose]() {
    rmSync(this.path, { recursive: true });
  }
}

export class Editor {
  /** @type {Map<string, TextDocument>} */
  documents = new Map();
  /** @type {lsp.PublishDiagnosticsParams[]} */
  published = [];
  /** @type {string[]} */
  notices = [];
  /** @type {lsp.Registration[]} */
  registrations = [];
  log = "";
  #news = new EventEmitter();

  /** @param {Files} files @param {string[]} args */
  constructor(files, args) {
    this.folder = new Folder(files);
    const env = { ...process.env, XDG_CACHE_HOME: join(this.folder.path, ".cache") };
    this.server = spawn(FURROW, ["lsp", ...args], { cwd: this.folder.path, env });
    this.exit = once(this.server, "close");
    this.server.stderr.on("data", (text) => (this.log += text));
    this.connection = lsp.createProtocolConnection(this.server.stdout, this.server.stdin);
    this.connection.onNotification(lsp.PublishDiagnosticsNotification.type, (params) => {
      this.published.push(params);
      this.#news.emit("published");
    });
    this.connection.onNotification(lsp.ShowMessageNotification.type, ({ message }) => void this.notices.push(message));
    this.connection.onRequest(lsp.RegistrationRequest.type, (params) => void this.registrations.push(...params.registrations));
    this.connection.listen();
  }

  /** @param {Files} files @param {lsp.ClientCapabilities} capabilities @param {string[]} args */
  static async start(files, capabilities = {}, args = []) {
    const editor = new Editor(files, args);
    await editor.connection.sendRequest(lsp.InitializeRequest.type, { processId: null, rootUri: editor.uri(""), capabilities });
    await editor.connection.sendNotification(lsp.InitializedNotification.type, {});
    return editor;
  }

  async [Symbol.asyncDispose]() {
    try {
      await this.connection.sendRequest(lsp.ShutdownRequest.type);
      await this.connection.sendNotification(lsp.ExitNotification.type);
      assert.deepEqual(await this.exit, [0, null]);
      assert.equal(this.log, "");
    } finally {
      this.server.kill();
      this.connection.dispose();
      this.folder[Symbol.dispose]();
    }
  }

  /** @param {string} name A path in the folder, or a URI. */
  uri(name) {
    return name.includes(":") ? name : pathToFileURL(join(this.folder.path, name)).href;
  }

  /** As it is open, or else on the disk. @param {string} name */
  document(name) {
    const uri = this.uri(name);
    return this.documents.get(uri) ?? TextDocument.create(uri, "iecst", 0, readFileSync(fileURLToPath(uri), "utf8"));
  }

  /** @param {string} name */
  text(name) {
    return this.document(name).getText();
  }

  /** @param {string} name @param {string} text */
  async open(name, text = this.text(name)) {
    const textDocument = { uri: this.uri(name), languageId: "iecst", version: 1, text };
    this.documents.set(textDocument.uri, TextDocument.create(textDocument.uri, "iecst", 1, text));
    await this.connection.sendNotification(lsp.DidOpenTextDocumentNotification.type, { textDocument });
  }

  /** @param {string} name */
  async close(name) {
    this.documents.delete(this.uri(name));
    await this.connection.sendNotification(lsp.DidCloseTextDocumentNotification.type, { textDocument: { uri: this.uri(name) } });
  }

  /** @param {string} name @param {lsp.TextDocumentContentChangeEvent[]} contentChanges */
  async change(name, ...contentChanges) {
    const document = this.document(name);
    TextDocument.update(document, contentChanges, document.version + 1);
    const textDocument = { uri: document.uri, version: document.version };
    await this.connection.sendNotification(lsp.DidChangeTextDocumentNotification.type, { textDocument, contentChanges });
  }

  /** @param {string} name @param {string} old @param {string} text */
  async replace(name, old, text) {
    await this.change(name, { range: { start: this.position(name, `|${old}`), end: this.position(name, `${old}|`) }, text });
  }

  /** @param {string} name @param {string} marked Some of the file's text, with a bar at the place. */
  position(name, marked) {
    const start = this.text(name).indexOf(marked.replace("|", ""));
    assert.notEqual(start, -1, `${name} lacks ${marked}`);
    return this.document(name).positionAt(start + marked.indexOf("|"));
  }

  /** @param {string} method @param {string} name @param {string} marked @param {object} more @returns {Promise<any>} */
  ask(method, name, marked = "|", more = {}) {
    const params = { textDocument: { uri: this.uri(name) }, position: this.position(name, marked), ...more };
    return this.connection.sendRequest(`textDocument/${method}`, params);
  }

  /**
   * Waits until the file's latest diagnostics are of its version and as wanted.
   * @param {string} name @param {(found: lsp.Diagnostic[]) => boolean} wanted
   */
  async diagnostics(name, wanted = () => true) {
    const signal = AbortSignal.timeout(120_000);
    for (;;) {
      const last = this.published.findLast(({ uri }) => uri === this.uri(name));
      if (last && last.version === this.documents.get(last.uri)?.version && wanted(last.diagnostics)) return last.diagnostics;
      await once(this.#news, "published", { signal }).catch(() => assert.fail(`${name} has ${JSON.stringify(last)}`));
    }
  }

  /** Each as its code and the text that it marks. @param {string} name @param {number} [count] */
  async problems(name, count) {
    const found = await this.diagnostics(name, ({ length }) => length === (count ?? length));
    return found.map(({ code, range }) => `${code} ${this.document(name).getText(range)}`);
  }

  /** Makes the edits in buffers, and saves each. @param {lsp.WorkspaceEdit} edit */
  async apply({ changes = {}, documentChanges = [] }) {
    const annotated = documentChanges.filter(lsp.TextDocumentEdit.is).map((it) => [it.textDocument.uri, it.edits]);
    for (const [uri, edits] of [...Object.entries(changes), .../** @type {[string, lsp.TextEdit[]][]} */ (annotated)]) {
      const text = TextDocument.applyEdits(this.document(uri), edits);
      writeFileSync(fileURLToPath(uri), text);
      if (this.documents.has(uri)) await this.change(uri, { text });
    }
  }
}
