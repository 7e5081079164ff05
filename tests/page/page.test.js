// The status page of a real daemon, in Chromium, at a phone's width and a laptop's.

import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { launchBrowser, MARKUP, PROGRAM, startSite } from "./site.js";

const SCREENS = { phone: { width: 360, height: 740 }, laptop: { width: 1280, height: 800 } };

const browser = await launchBrowser();
after(() => browser.close());

async function openPage(context, screen) {
  const site = await startSite(context);
  const page = await browser.newPage({ viewport: SCREENS[screen] });
  context.after(() => page.close());
  page.setDefaultTimeout(60_000);
  const mishaps = [];
  page.on("pageerror", (error) => mishaps.push(error.message));
  page.on("console", (message) => message.type() === "error" && mishaps.push(message.text()));
  page.on("request", (request) => request.url().startsWith(site.url) || mishaps.push(request.url()));
  await page.goto(site.url);

  const sees = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
  const inspect = async (name) => {
    assert.deepEqual(mishaps, []);
    assert.equal(await page.locator("main img").count(), 0, "text became markup");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), SCREENS[screen].width);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/${screen}-${name}.png`, fullPage: true });
  };
  return { ...site, page, sees, inspect };
}

/** How many pixels of the plot have the blue of its line. */
function plottedPixels() {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((blue, at) => at % 4 === 2 && blue > data[at - 2] + 100).length;
}

/** A few samples that are not joined have too few pixels. */
async function seesLine(page, mostSamples) {
  for (let samples = 0; (await page.evaluate(plottedPixels)) < 60; samples += 1) {
    assert(samples < mostSamples, "no line is drawn");
    await page.waitForResponse(/api\/values/);
  }
}

describe("the status page", { concurrency: true }, () => {
  for (const screen of Object.keys(SCREENS)) {
    test(`finds, shows and plots variables on a ${screen}`, async (context) => {
      const { page, sees, inspect, furrow, write } = await openPage(context, screen);
      await sees("#headline", "All is well");
      await sees("#scan-cycle", "of a 100 ms cycle");
      await sees("#devices li", /online\s*tank/);
      await sees('[data-path="Main.level"] .value', "42");
      await sees('[data-path="Main.level"] .naming', `Tank level ${MARKUP} level`);
      await sees('[data-path="Main.label"] .value', MARKUP);
      await furrow("set", "Main.limit", "7");
      await sees('[data-path="Main.limit"] .value', "7");
      await sees("#last-save", "ago");

      await page.getByLabel("Plot Main.scans").check();
      await seesLine(page, 30);
      await inspect("well");
      await page.reload();
      await sees("figcaption", "Main.scans");
      await page.getByLabel("Stop plotting Main.scans").click();
      assert.equal(await page.locator("figure").count(), 0);

      await page.getByRole("button", { name: /^\W*beds/ }).click();
      await page.getByRole("button", { name: "Show more" }).click();
      await page.getByRole("button", { name: "[250] Bed" }).click();
      await sees('[data-path="Main.beds[250].open"] .value', "FALSE");
      await page.getByRole("searchbox").fill("unpublished");
      await sees("#tree", "No published variable matches");
      await page.getByRole("searchbox").fill("BEDS 17] open");
      await sees('[data-path="Main.beds[217].open"] .value', "FALSE");
      assert.equal(await page.locator("#tree li").count(), 3);

      await page.getByRole("searchbox").fill("");
      write("main.st", PROGRAM.replace("scans : UDINT;", "scans : UDINT; added : INT := 5;"));
      await furrow("reload");
      await sees('[data-path="Main.added"] .value', "5");
      await inspect("reloaded");
    });

    test(`says what is wrong on a ${screen}`, async (context) => {
      const { page, sees, inspect, furrow, device, daemon } = await openPage(context, screen);
      await furrow("force", "Main.label", `'${MARKUP}!'`, "--for", "2h");
      await sees("#forces li", `Main.label := '${MARKUP}!'`);
      await sees('[data-path="Main.label"] .tag', "forced");
      await sees("#events li", `was forced to '${MARKUP}!'`);

      device.plugged = false;
      await furrow("force", "Main.divisor", "0");
      await sees("#headline", "faulted");
      await sees("#fault", `20 │ share := 100 / divisor; // ${MARKUP}`);
      await sees("#devices li", /offline.*Last error/);
      await sees('[data-path="Main.level"] .tag', "device lost");
      await inspect("faulted");

      daemon.kill("SIGSTOP");
      await sees("#stale", "stale");
      await sees("#headline", "No live data");
      await inspect("stale");
      daemon.kill("SIGCONT");
      await page.locator("#stale").waitFor({ state: "hidden" });
      await sees("#headline", "faulted");
    });
  }

  test("marks alarms, safe outputs and disabled devices, and keeps its plot on a slow link", async (context) => {
    const { page, url, sees, inspect, furrow } = await openPage(context, "phone");
    await sees("#devices li", /disabled\s*spare/);
    await sees('[data-path="Main.third"] .value', /^0\.3333$/);
    assert.ok((await page.locator("#tree").boundingBox()).y < SCREENS.phone.height, "the variables are below the fold");
    await furrow("set", "Main.cold", "TRUE");
    await sees('[data-path="Main.cold"] .tag.error', "alarm");
    await page.goto(`${url}#plot=Main.level`);
    await sees("figcaption", "Main.level");

    await page.route(/api\/values/, (route) => setTimeout(() => route.continue().catch(() => {}), 4500));
    await page.goto(`${url}#plot=Main.scans`);
    await sees("figcaption", /Main\.scans\s*\d/);
    assert.equal(await page.locator("figure").count(), 1);
    await seesLine(page, 4);
    await page.unrouteAll();

    await furrow("stop");
    await sees('[data-path="Main.valve"] .value', /TRUE\s*on the wire: FALSE/);
    await inspect("stopped");
    await page.getByRole("searchbox").fill("freezing");
    await page.locator('[data-path="Main.level"]').waitFor({ state: "hidden" });
    await sees("#tree", "Main.cold");
  });
});
