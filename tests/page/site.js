// A real daemon on a small site, for the browser to look at.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

export const MARKUP = "<img src=x onerror=alert(1)>";

export const PROGRAM = `
FUNCTION_BLOCK Bed
VAR_OUTPUT open : BOOL; END_VAR
VAR unpublished : INT; END_VAR
END_FUNCTION_BLOCK
PROGRAM Main
VAR
    scans : UDINT;
    label : STRING := '${MARKUP}';
    divisor : INT := 1;
    share : INT;
    {attribute 'label' := 'Tank level ${MARKUP}'} level : INT;
    valve : BOOL := TRUE; spare : INT; third : REAL := 0.33333334;
    {attribute 'alarm' := 'Frost'} cold : BOOL; // Below freezing
    beds : ARRAY[1..250] OF Bed;
    aNameSoLongThatItWouldPushThePageOfAPhoneSidewaysIfItCouldNotWrap : TIME;
END_VAR
VAR RETAIN limit : INT; END_VAR
scans := scans + 1;
share := 100 / divisor; // ${MARKUP}
END_PROGRAM
`;

/** The status page's site. A panel's has users too, by name with their roles, and their password. */
const PLAIN = {
  program: PROGRAM,
  settings: `
    outputs = [{ var = "Main.valve", table = "coil", address = 0 }]
    [[devices]]
    name = "spare"
    tcp = "127.0.0.1:PORT"
    unit = 2
    enabled = false
    inputs = [{ var = "Main.spare", table = "input", address = 0, format = "i16" }]
    [http]
    listen = "127.0.0.1:0"`,
};

export const launchBrowser = () => chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-quic"] });

/** A Modbus TCP device with one input register, which holds 42, and one coil. It can be unplugged. */
async function startDevice() {
  const device = { plugged: true, server: createServer() };
  let coil = 0;
  /** @param {Buffer} request */
  const answer = (request) => {
    const code = request[7];
    if (code === 5 || code === 15) coil = request[code === 5 ? 10 : 13] & 1;
    return code === 4 ? [4, 2, 0, 42] : code === 1 ? [1, 1, coil] : [...request.subarray(7, 12)];
  };
  device.server.on("connection", (socket) => {
    socket.on("error", () => socket.destroy());
    socket.on("data", (request) => {
      const reply = answer(request);
      if (device.plugged) socket.write(Buffer.from([...request.subarray(0, 4), 0, reply.length + 1, request[6], ...reply]));
      else socket.destroy();
    });
  });
  await once(device.server.listen(0, "127.0.0.1"), "listening");
  return device;
}

function makeFolder() {
  const cwd = mkdtempSync(join(tmpdir(), "furrow-page-"));
  /** @param {...string} words */
  const furrow = (...words) => promisify(execFile)(process.env.FURROW, words, { cwd });
  /** @type {(name: string, text: string) => void} */
  const write = (name, text) => writeFileSync(join(cwd, name), text);
  return { cwd, furrow, write };
}

/**
 * Runs furrow until the test ends, and gives what `ready` finds in its output.
 * @type {(test: {after: Function}, cwd: string, words: string[], ready: RegExp) => Promise<object>}
 */
async function run(test, cwd, words, ready) {
  const env = { ...process.env, FURROW_OPCUA__LISTEN: "127.0.0.1:0", FURROW_HTTP__LISTEN: "127.0.0.1:0" };
  const daemon = spawn(process.env.FURROW, words, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const ended = once(daemon, "close");
  test.after(async () => {
    daemon.kill("SIGKILL");
    await ended;
    rmSync(cwd, { recursive: true });
  });
  return new Promise((resolve, reject) => {
    let log = "";
    for (const output of [daemon.stdout, daemon.stderr]) {
      output.on("data", (text) => {
        const found = ready.exec((log += text));
        if (found) resolve({ daemon, ...found.groups });
      });
    }
    ended.then(() => reject(new Error(`the daemon ended:\n${log}`)));
  });
}

/** `settings` go on from inside the table of the device that sets Main.level. @param {{after: Function}} test */
export async function startSite(test, { program, settings, cycle = "100ms", users = {}, password = "" } = PLAIN) {
  const [folder, device] = [makeFolder(), await startDevice()];
  test.after(() => device.server.close());
  folder.write("main.st", program);
  folder.write("furrow.toml", `
    plc = { sources = ["main.st"], cycle = "${cycle}", clock = "rtc", timezone = "Europe/Madrid" }
    opcua = { security = ["none"], anonymous = "read" }
    [[devices]]
    name = "tank"
    tcp = "127.0.0.1:PORT"
    timeout = "5s"
    inputs = [{ var = "Main.level", table = "input", address = 0, format = "i16" }]
    ${settings}`.replaceAll("PORT", device.server.address().port));
  for (const [name, role] of Object.entries(users)) {
    const adding = folder.furrow("user", "add", name, "--role", role);
    adding.child.stdin.end(password);
    await adding;
  }
  return { ...folder, device, ...(await run(test, folder.cwd, ["run"], /status page is at (?<url>\S+)\n/)) };
}

/** @param {{after: Function}} test */
export async function startDemo(test) {
  const folder = makeFolder();
  const introduction = /Panel +(?<url>\S+)panel\n[^]*with the password (?<password>\w+)\n/;
  return { ...folder, ...(await run(test, folder.cwd, ["demo", "--state-dir", "."], introduction)) };
}
