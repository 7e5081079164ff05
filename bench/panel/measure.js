// Measures the panel on a site of twelve zones, whose overview makes itself and whose sensors never rest.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startLink } from "../../tests/page/link.js";
import { launchBrowser, startSite } from "../../tests/page/site.js";

const SECONDS = Number(process.env.SECONDS_EACH ?? 20);
const [VIEWERS, CHANGES] = [50, 40];
const SLOW_LINK = { offline: false, latency: 150, downloadThroughput: 400e3 / 8, uploadThroughput: 400e3 / 8 };

const SITE = {
  cycle: "10ms",
  program: `PROGRAM Main
VAR RETAIN
  {attribute 'label' := 'Zone'} zones : ARRAY[1..12] OF IrrigationZone := [12((duration := T#40m))];
  schedule : WateringSchedule := (startAt := [TOD#06:00:00], enable := FALSE);
  line : ZoneSequencer;
  pump : PumpControl := (setpoint := 2.5);
END_VAR
VAR
  {attribute 'label' := 'Soil moisture'} {attribute 'unit' := '%'} moisture : ARRAY[1..12] OF REAL;
  {attribute 'label' := 'Probe'} probe : INT;
  level : INT;
END_VAR
VAR_TEMP i : INT; END_VAR
FOR i := 1 TO 12 DO moisture[i] := 30.0 + SIN(100.0 * moisture[i] + i); END_FOR;
schedule();
line(zones := zones, start := schedule.start, permit := pump.ready);
pump(demand := line.demand, pressure := 2.5);
END_PROGRAM`,
  settings: `[http]
    listen = "127.0.0.1:0"
    writable = ["Main.zones[*].duration", "Main.zones[*].runNow", "Main.schedule.startAt"]
    [history]`,
  users: { grower: "operate" },
  password: "tomato",
};

/** @type {(name: string, figure: number, limit: number, unit: string, more?: string) => void} */
function report(name, figure, limit, unit, more = "") {
  const isMet = figure <= limit;
  console.log(`${name.padEnd(34)}${figure.toFixed(0).padStart(6)} ${unit.padEnd(5)} target ${limit}: ${isMet ? "met" : "MISSED"}  ${more}`);
  if (!isMet) process.exitCode = 1;
}

/** @type {(() => unknown)[]} */
const endings = [];
try {
  const site = await startSite({ after: (ending) => endings.push(ending) }, SITE);
  const [link, browser] = [await startLink(site.url), await launchBrowser()];
  endings.push(link.close, () => browser.close());
  const page = await browser.newPage({ viewport: { width: 360, height: 740 } });
  const login = await page.request.post(`${site.url}api/login`, { data: { name: "grower", password: SITE.password } });
  const cookie = login.headers()["set-cookie"].split(";")[0];
  const network = await page.context().newCDPSession(page);
  await network.send("Network.enable");

  await network.send("Network.emulateNetworkConditions", SLOW_LINK);
  await page.goto(`${link.url}panel`, { waitUntil: "commit" });
  const usable = await page.waitForFunction(() =>
    document.querySelector('[data-path="Main.zones[12].duration"] button')?.textContent.includes("40 min") && performance.now());
  report("First load", (link.bytesDown + link.bytesUp) / 1000, 150, "KB", "both ways, with headers");
  report("Usable at 400 kbit/s", await usable.jsonValue(), 2000, "ms", `with ${SLOW_LINK.latency} ms of latency and an empty cache`);
  await network.send("Network.emulateNetworkConditions", { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: -1 });

  await sleep(3000);
  const before = link.bytesDown + link.bytesUp;
  await sleep(SECONDS * 1000);
  report("Idle", (link.bytesDown + link.bytesUp - before) / SECONDS, 1000, "B/s", "12 readings change in every scan");

  const scan = async () => (await (await fetch(`${site.url}api/status`)).json()).scan;
  const cpuSeconds = () => readFileSync(`/proc/${site.daemon.pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13).reduce((sum, ticks) => sum + ticks / 100, 0);
  const period = async () => {
    const [first, used] = [await scan(), cpuSeconds()];
    await sleep(SECONDS * 1000);
    const last = await scan();
    return { overruns: last.overruns - first.overruns, scans: last.count - first.count, percent: ((cpuSeconds() - used) / SECONDS) * 100 };
  };
  const alone = await period();
  const leaving = new AbortController();
  endings.push(() => leaving.abort());
  let watching = 0;
  for (let viewer = 0; viewer < VIEWERS; viewer += 1) {
    const { body } = await fetch(`${site.url}api/live?overview`, { headers: { cookie }, signal: leaving.signal });
    watching += 1;
    body.pipeTo(new WritableStream()).catch(() => {}).finally(() => (watching -= 1));
  }
  const crowded = await period();
  if (watching < VIEWERS) throw new Error("a viewer was cut off");
  const cost = `of ${crowded.scans} scans, at ${crowded.percent.toFixed(1)}% of a core; with one viewer ${alone.overruns}, at ${alone.percent.toFixed(1)}%`;
  report(`Overruns with ${VIEWERS} viewers`, crowded.overruns, 0, "", cost);

  // From the journal's time of a write, which is before the scan that takes it, to the frame that shows it.
  await page.evaluate(() => {
    const reading = document.querySelector('[data-path="Main.probe"] .reading');
    window.shownAt = {};
    const note = (text) => requestAnimationFrame(() => (window.shownAt[text] = Date.now()));
    new MutationObserver(() => note(reading.textContent)).observe(reading, { childList: true });
  });
  for (let change = 1; change <= CHANGES; change += 1) {
    await site.furrow("set", "Main.probe", String(change));
    await page.waitForFunction((change) => window.shownAt[change], change);
    await sleep(400 + ((change * 37) % 100));
  }
  const [shownAt, { events }] = [await page.evaluate(() => window.shownAt), await (await fetch(`${site.url}api/events?kind=write`)).json()];
  const delays = events.map((event) => shownAt[event.new] - Date.parse(event.time)).sort((a, b) => a - b);
  report("A change shows within", delays.at(-1), 300, "ms", `the worst of ${delays.length}, among ${VIEWERS} viewers; median ${delays[delays.length >> 1]}`);
} finally {
  for (const ending of endings.reverse()) await ending();
}
