// Polls the daemon, and says so when what the page shows is no longer live.

import { getReadings, getStatus } from "./api.js";
import { byId, fill } from "./dom.js";
import { span } from "./format.js";
import { showHeadline, showStatus } from "./status.js";
import { rebuildTree, startTree, treeWants } from "./tree.js";
import { breakLines, restorePicks, trendWants } from "./trend.js";

const POLL_MS = 1000;
const STALE_AFTER_MS = 4000;

// Wall time, because the monotonic clock stands still while a phone sleeps.
let lastLive = Date.now();
let cause = "";
let loadedProgram = "";
let lastUptime = 0;

async function refreshValues() {
  const views = [treeWants(), trendWants()];
  const readings = await getReadings([...new Set(views.flatMap((view) => view.paths))]);
  for (const view of views) view.show(readings);
}

/** @param {unknown} error */
function noteFailure(error) {
  cause = "The gateway does not answer.";
  breakLines();
  console.warn(error);
}

async function refresh() {
  // Together, so that a slow link is waited for once.
  const [status] = await Promise.all([getStatus(), refreshValues()]);
  const stall = status.problems.find((problem) => problem.kind === "stalled");
  if (stall) {
    cause = stall.message;
    breakLines();
    return;
  }
  const program = `${status.program_hash} ${status.scan.reloads}`;
  if (program !== loadedProgram || status.uptime_seconds < lastUptime) rebuildTree();
  [loadedProgram, lastUptime] = [program, status.uptime_seconds];
  [lastLive, cause] = [Date.now(), ""];
  showStatus(status);
}

async function poll() {
  await refresh().catch(noteFailure);
  showStaleness();
  setTimeout(poll, POLL_MS);
}

function showStaleness() {
  const age = Date.now() - lastLive;
  const stale = age > STALE_AFTER_MS;
  document.body.classList.toggle("is-stale", stale);
  byId("stale").hidden = !stale;
  if (stale) {
    fill(byId("stale"), `This data is stale: it is ${span(age / 1000)} old. ${cause}`);
    showHeadline("unknown", "", "No live data");
  }
}

restorePicks();
addEventListener("hashchange", restorePicks);
startTree(() => refreshValues().catch(noteFailure));
setInterval(showStaleness, POLL_MS);
poll();
