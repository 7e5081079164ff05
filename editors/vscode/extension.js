import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

/** @type {LanguageClient | undefined} */
let client;

/** @param {vscode.ExtensionContext} context */
export async function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("furrow.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("furrow") && restart()),
  );
  await start();
}

export async function deactivate() {
  const running = client;
  client = undefined;
  if (running?.isRunning()) await running.dispose();
}

async function restart() {
  await deactivate();
  await start();
}

async function start() {
  const chosen = vscode.workspace.getConfiguration("furrow");
  const command = chosen.get("path", "") || "furrow";
  const settings = chosen.get("settings", "");
  // The server passes over any TOML that is not a site's.
  const documentSelector = [{ language: "iecst" }, { scheme: "file", pattern: "**/*.toml" }];
  const args = settings ? ["lsp", "--config", settings] : ["lsp"];
  client = new LanguageClient("furrow", "furrow", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch (error) {
    vscode.window.showErrorMessage(`Cannot run "${command} lsp": ${error}. Install furrow, or set furrow.path.`);
  }
}
