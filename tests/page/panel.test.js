// A grower's and an engineer's jobs on the panel of a real daemon, in Chromium.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, describe, test } from "node:test";
import axe from "axe-core";
import { FARM, PASSWORD } from "./farm.js";
import { startLink } from "./link.js";
import { launchBrowser, MARKUP, startDemo, startSite } from "./site.js";

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true };
const LAPTOP = { viewport: { width: 1280, height: 800 } };

const browser = await launchBrowser();
after(() => browser.close());

/** The phone is far from the site's zone, which the panel must not heed. */
async function openPanel(context, site, screen) {
  const link = await startLink(site.url);
  const page = await browser.newPage({ ...screen, locale: "en-GB", timezoneId: "Pacific/Auckland" });
  context.after(() => page.close().finally(link.close));
  page.setDefaultTimeout(60_000);
  const mishaps = [];
  page.on("pageerror", (error) => mishaps.push(error.message));
  page.on("console", (message) => /Content Security Policy/i.test(message.text()) && mishaps.push(message.text()));
  page.on("request", (request) => request.url().startsWith(link.url) || mishaps.push(request.url()));
  await page.goto(`${link.url}panel`);

  const sees = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
  const press = (name, within = page) => within.getByRole("button", { name, exact: typeof name === "string" }).click();
  const dialog = page.getByRole("dialog");
  const logIn = async (name, password = PASSWORD) => {
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Password").fill(password);
    await page.keyboard.press("Enter");
    await sees("#account", name);
  };
  const inspect = async (name) => {
    assert.deepEqual(mishaps, []);
    assert.equal(await page.locator("main img, dialog img, aside img").count(), 0, "text became markup");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), screen.viewport.width);
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
    assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), []);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/panel-${name}.png`, fullPage: true });
  };
  const value = async (path) => JSON.parse((await site.furrow("watch", "--once", "--json", path)).stdout)[path];
  return { ...site, link, page, dialog, sees, press, logIn, inspect, value };
}

const at = (path) => `[data-path="Main.${path}"]`;
const card = (name) => `article[aria-label="${name}"]`;

describe("the panel", () => {
  test("a grower logs in and changes a value of each type", async (context) => {
    const { page, link, dialog, sees, press, logIn, inspect, value, furrow } = await openPanel(context, await startSite(context, FARM), PHONE);
    await sees("#headline", "All is well");
    await sees(at("level"), /Tank level\s*42 cm/);
    await sees(at("third"), /0\.33$/);
    await sees(at("crop"), MARKUP);
    await press(/Zone 1, Watering time/);
    await logIn("grower");
    assert.equal(await page.evaluate(() => document.cookie), "");
    await sees(card("Heating"), /14\.5\s*Actual/);

    await press(/Zone 1, Watering time/);
    await page.getByLabel("Minutes").fill("35");
    await furrow("set", "Main.zones[1].duration", "T#21m");
    await sees(at("zones[1].duration"), "21 min");
    assert.equal(await page.getByLabel("Minutes").inputValue(), "35");
    await inspect("editing");
    link.stallAt("POST /api/write");
    await press("Set");
    await sees("dialog", "Sending 35 min");
    link.resume();
    await sees(at("zones[1].duration"), /35 min.*Confirmed and saved/);
    assert.equal(await value("Main.zones[1].duration"), "T#35m");

    await press(/Dry below/);
    const retype = (text) => page.getByLabel("New value").fill(text).then(() => press("Set"));
    await retype("61");
    await sees("dialog", "must be from 5 to 60 %");
    await furrow("force", "Main.dry", "31.0");
    await retype("22,5");
    await sees("dialog", /Refused.*is forced/);
    await furrow("unforce", "Main.dry");
    await press("Set");
    await dialog.waitFor({ state: "hidden" });
    assert.equal(await value("Main.dry"), 22.5);

    await page.getByRole("switch", { name: "Lights" }).click();
    await page.getByRole("switch", { name: "Lights", checked: true }).waitFor();
    await press(/Season:/);
    await page.getByLabel("New value").selectOption("Autumn");
    await press("Set");
    await sees(at("season"), "Autumn");

    await press(/Start at 1:/);
    await retype("05:30");
    for (const day of ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Sunday"]) {
      await press(day);
      await page.getByRole("button", { name: day, pressed: false }).waitFor();
      await page.locator('.note[data-state="pending"]').waitFor({ state: "hidden" });
    }
    const next = (await value("Main.schedule.nextStart")).slice(-8, -3);
    await sees(".runs li:first-child", next);
    await sees(".runs li:nth-child(2)", next === "05:30" ? "19:00" : "05:30");
    await sees(".runs li:nth-child(3)", /^Sat/);

    await press("Zone 1, Water now");
    await sees(card("Zone 1"), /Watering.*min.* left/);
    await sees(`${card("Pump")} .state`, "Running");
    await inspect("overview");
    await press("grower");
    await press("Log out");
    await sees("#account", "Log in");
    await press("Log in");
    await logIn("guest");
    await page.locator(".edit").first().waitFor({ state: "hidden" });
    assert.equal(await page.locator("main button:enabled").count(), 0);
  });

  test("nothing in doubt looks good, and a lost link sends nothing later", async (context) => {
    const site = await startSite(context, FARM);
    const { page, link, sees, press, logIn, inspect, value, furrow } = await openPanel(context, site, { ...PHONE, colorScheme: "dark" });
    await press("Log in");
    await logIn("grower");
    await sees(card("Heating"), "Setpoint");
    await sees(at("level"), "42");

    link.stallAt("POST /api/write");
    await page.getByRole("switch", { name: "Lights" }).click();
    await sees("#lost", "No connection");
    assert.match(await page.locator(`${at("level")} .reading`).evaluate((it) => getComputedStyle(it).textDecoration), /line-through/);
    assert.equal(await page.getByText("All is well").count(), 0);
    await press("Zone 1, Water now");
    await sees(card("Zone 1"), "nothing was sent");
    // The write has five seconds to arrive.
    await sees("#lost", /([89]|\d\d) s old|min/);
    link.resume();
    await sees(at("lights"), /nothing was changed|No answer/);
    await page.locator("#lost").waitFor({ state: "hidden" });
    assert.deepEqual([await value("Main.lights"), await value("Main.zones[1].busy")], [false, false]);

    site.device.plugged = false;
    await sees(at("level"), /— cm\s*device lost/);
    await furrow("stop");
    await sees(at("third"), "0.33?");
    await sees(`${card("Pump")} .state`, "Not known");
    await inspect("doubt");

    site.write("main.st", FARM.program.replace("secret : TON;", "secret : TON; {attribute 'label' := 'Added'} added : INT := 5;"));
    await furrow("reload");
    await sees(at("added"), "5");
  });

  test("an alarm shows everywhere, and is acknowledged, shelved and found in the journal", async (context) => {
    const { page, dialog, sees, press, logIn, inspect, furrow } = await openPanel(context, await startSite(context, FARM), PHONE);
    await page.getByRole("link", { name: "Reports" }).click();
    await furrow("set", "Main.tankLow", "TRUE");
    await sees("#verdict.high.urgent", `Tank is low ${MARKUP}`);
    await press("Acknowledge");
    await logIn("grower");
    await page.getByRole("link", { name: /^Alarms/ }).click();
    await sees(at("tankLow"), "Active, not acknowledged");
    await inspect("alarms");
    await press("Acknowledge", page.locator("#banner"));
    await sees(at("tankLow"), "acknowledged by grower");
    await press("Shelve…");
    await press("Shelve", dialog);
    await sees("#headline", "1 shelved");
    assert.ok(JSON.parse((await furrow("alarms", "--json")).stdout).alarms[0].shelved_until);
    await press("Unshelve");
    await sees("#verdict.high", "acknowledged");

    await page.getByRole("link", { name: "Journal" }).click();
    await sees(".journal li", "false → true");
    await page.getByLabel("Show").selectOption("Alarms");
    await page.getByText("false → true").waitFor({ state: "hidden" });
    await inspect("journal");
    await page.getByLabel("With the words").fill("grower unshelve");
    await page.waitForFunction(() => document.querySelectorAll(".journal time").length === 1);
  });

  test("the demo's week is pinched, shared, and added up", async (context) => {
    const demo = await startDemo(context);
    const { page, link, dialog, sees, press, logIn, inspect } = await openPanel(context, demo, PHONE);
    await press("Log in");
    await logIn("grower", demo.password);
    await page.locator(at("moisture[1]")).getByRole("link").click();
    await press("Week");
    await sees(".legend", "average");
    await press("Choose values…");
    await page.getByLabel("Search").fill("valve open");
    await dialog.getByRole("checkbox").first().check();
    await press("Show");
    await sees(".legend", "on for");
    assert.ok(await page.locator('.chart rect[fill="#1B8A6B"]').count() > 2, "a band for each watering");
    assert.ok(await page.locator('.chart rect[fill="#E9E9E9"]').count() > 0, "the time for which the probe was lost");
    await inspect("trend");

    link.stall();
    const { x, y } = await page.locator(".chart").boundingBox();
    const fingers = await page.context().newCDPSession(page);
    for (const [type, ...places] of [["touchStart", 150, 210], ["touchMove", 130, 230], ["touchMove", 60, 300], ["touchEnd"]]) {
      await fingers.send("Input.dispatchTouchEvent", { type, touchPoints: places.map((left, id) => ({ id, x: x + left, y: y + 90 })) });
    }
    await page.locator('.chart g[transform^="matrix(4"], .chart g[transform^="matrix(3.99"]').waitFor();
    await page.waitForURL(/seconds=1512\d\d&to=/);
    link.resume();
    await page.locator('.chart[aria-busy="false"] g[transform^="matrix(1 "]').waitFor();

    await press("Share");
    const [shared, caption] = [await page.getByLabel("Its link").inputValue(), await page.locator(".card header p").textContent()];
    await press("Cancel");
    await page.getByRole("link", { name: "Reports" }).click();
    await page.getByRole("link", { name: "By month" }).click();
    await sees("thead", /Month.*Water used/);
    const year = new URL(page.url()).hash.match(/period=(\d+)/)[1];
    const question = ["history", "Main.beds[1].litres", "--from", `${year}-01`, "--aggregate", "increase", "--json"];
    const litres = JSON.parse((await demo.furrow(...question)).stdout)["Main.beds[1].litres"][0].value;
    const shown = Number((await page.locator("tfoot td").first().textContent()).replace(/[,*]/g, ""));
    assert.ok(Math.abs(shown - litres) < 30, `${shown} against ${litres}`);
    await page.getByRole("link", { name: "By day" }).click();
    await sees("thead", /^Day/);
    await inspect("report");
    const download = page.waitForEvent("download");
    await page.getByRole("link", { name: "Download CSV" }).click();
    assert.match(readFileSync(await (await download).path(), "utf8"), /time,path,value.*\r\n.*Main\.beds\[1\]\.litres/);

    await page.goto(shared);
    await sees(".card header p", caption);
    await sees(".legend", "on for");
    await page.goto(`${link.url}panel#trends?path=Main.moisture[2]&seconds=21600&to=${new Date(Date.now() - 30 * 3600e3).toISOString()}`);
    await sees(".legend", /moisture 2.*data for 8\d% of the time/);
    assert.equal(await page.locator('.chart polyline[stroke="#1F6FB2"]').count(), 2, "the line breaks at the gap");
    await page.locator(".chart").tap({ position: { x: 60, y: 90 } });
    await sees(".legend", /\d % at /);
  });

  test("an admin reads the source, forces, stops and starts, by keyboard", async (context) => {
    const site = await startSite(context, { ...FARM, settings: FARM.settings.replace("[history]", 'anonymous = "deny"') });
    const { page, link, dialog, sees, logIn, inspect, value, furrow } = await openPanel(context, site, { ...LAPTOP, colorScheme: "dark" });
    const reach = async (target) => {
      await target.waitFor();
      const handle = await target.elementHandle();
      for (let presses = 0; !(await handle.evaluate((it) => it === document.activeElement)); presses += 1) {
        assert.ok(presses < 100, "the keyboard does not reach it");
        await page.keyboard.press("Tab");
      }
      await page.keyboard.press("Enter");
    };
    const button = (name, within = page) => within.getByRole("button", { name, exact: true });
    await page.goto(link.url);
    await sees("main", "Log in");
    await inspect("login");
    await logIn("engineer");
    await sees(card("Zone 2"), "Idle");
    await inspect("wide");
    await reach(page.getByRole("link", { name: "Engineer" }));
    await sees(".source li", /secret\(IN.*lights = FALSE.*zones\[1\]\.busy = FALSE/);

    await reach(button("Force…"));
    await page.keyboard.type("Main.lights");
    await page.keyboard.press("Tab");
    await page.keyboard.type("TRUE\n");
    await sees(".source li", /secret\(IN.*lights = TRUE \(forced\)/);
    await inspect("engineer");
    await reach(button("Release Main.lights"));
    await sees(".pair", "Nothing is forced");
    await reach(button("Stop…"));
    await reach(button("Stop", dialog));
    await sees(".state", "stopped");
    await dialog.waitFor({ state: "hidden" });
    await reach(button("Start…"));
    await reach(button("Start", dialog));
    await sees(".state", "running");
    assert.equal(await value("Main.lights"), false);

    await furrow("user", "remove", "engineer");
    await furrow("reload");
    await sees("main", "Log in");
    assert.equal(await page.locator(".source").count(), 0);
  });

  test("an admin goes from a trend to why a value was so", async (context) => {
    const site = await startSite(context, { ...FARM, settings: `${FARM.settings}\n[recorder]` });
    const { page, sees, press, logIn, inspect, furrow } = await openPanel(context, site, PHONE);
    await furrow("set", "Main.zones[1].mode", "Off");
    await page.evaluate(() => (location.hash = "trends?path=Main.zones[1].mode&seconds=600"));
    await sees(".legend li", "Mode");
    const why = page.getByRole("link", { name: /^Why\?/ });
    assert.equal(await why.count(), 0);
    await press("Log in");
    await logIn("engineer");
    await why.click();
    await sees(".outside", /Main\.zones\[1\]\.mode = Off.*written by .* via control/);
    await page.evaluate(() => (location.hash = "why?path=Main.pump.running"));
    await sees(".causes .line", "pump(demand := zones[1].valve");
    await sees(".outside", "Main.zones[1].mode = Off");
    await inspect("why");
    await page.evaluate(() => (location.hash = "why?path=Main.crop"));
    await sees(".causes", MARKUP);
    await inspect("why-text");
  });
});
