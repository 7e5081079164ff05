// Chooses the view that the address names, and shows it afresh when the user or the program changes.

import { byId, fill, make } from "../page/dom.js";
import { reasonFor } from "./api.js";
import { showBanner } from "./banner.js";
import { clockKnown, connect, follow, forgetPainters, hangUp } from "./link.js";
import { isAdmin, isShutOut, loadSession, loginPage, openAccount, session } from "./login.js";
import { overview } from "./overview.js";
import { button, empty } from "./widgets.js";

/**
 * A view first fetches what it is made of, and then builds itself from that with no more waiting.
 * @typedef {{values?: (query: URLSearchParams) => string, load?: () => Promise<any>,
 *   build: (loaded: any, query: URLSearchParams, left: AbortSignal) => Node[]}} View
 */

/** @type {Record<string, () => Promise<View>>} */
const VIEWS = {
  overview: async () => overview,
  alarms: () => import("./alarms.js"),
  journal: () => import("./journal.js"),
  trends: () => import("./trends.js"),
  reports: () => import("./reports.js"),
  engineer: () => import("./engineer.js"),
  why: () => import("./why.js"),
};

let [leaving, latestTurn] = [new AbortController(), 0];
/** What the view on show was built from. */
let builtFrom = "";

/** @type {(from: string, build: () => Node[]) => void} */
function replaceView(from, build) {
  if (from === builtFrom) return;
  leaving.abort();
  forgetPainters();
  [leaving, builtFrom] = [new AbortController(), from];
  byId("view").replaceChildren(...build());
}

async function show() {
  const [asked, text] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(VIEWS, asked) && (!["engineer", "why"].includes(asked) || isAdmin()) ? asked : "overview";
  const [query, turn] = [new URLSearchParams(text), ++latestTurn];
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = tab.getAttribute("href") === `#${name === "journal" ? "alarms" : name === "why" ? "trends" : name}` ? "page" : null;
  }
  document.body.classList.toggle("shut-out", isShutOut());
  if (isShutOut()) {
    hangUp();
    return replaceView("login", () => [loginPage()]);
  }
  try {
    const view = await VIEWS[name]();
    if (turn === latestTurn) follow(view.values?.(query) ?? "");
    const [loaded] = await Promise.all([view.load?.(), clockKnown]);
    const from = JSON.stringify([name, session, loaded]);
    if (turn === latestTurn) replaceView(from, () => view.build(loaded, query, leaving.signal));
  } catch (error) {
    // A view that is on show is better than none. A script that failed to load is only fetched again with the page.
    if (turn !== latestTurn || builtFrom.startsWith(`["${name}"`)) return;
    replaceView("failure", () => [empty(reasonFor(error)), make("p", "empty", button("Try again", () => location.reload()))]);
  }
}

async function checkSession() {
  const hasChanged = await loadSession().catch(() => false);
  byId("account").hidden = isShutOut();
  fill(byId("account"), session.user?.name ?? "Log in");
  byId("engineer").hidden = !isAdmin();
  showBanner();
  return hasChanged;
}

// After a gap in the stream there may be another program, or the session may have ended.
addEventListener("resumed", () => checkSession().then(show));
addEventListener("interrupted", async () => (await checkSession()) && show());
addEventListener("unauthorised", async () => (await checkSession()) && show());
addEventListener("account", async () => {
  await checkSession();
  connect();
  show();
});
addEventListener("hashchange", async () => {
  builtFrom = "";
  await show();
  scrollTo(0, 0);
  byId("view").focus({ preventScroll: true });
});
byId("account").addEventListener("click", openAccount);

await checkSession();
show();
