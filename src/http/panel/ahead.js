// Asks for what the first view needs while its scripts are still on their way, which saves a slow link two round trips.

import { get } from "./api.js";
import { follow } from "./link.js";

/** @type {Map<string, Promise<any>>} */
const answers = new Map();

/** @param {string} route */
function askAhead(route) {
  const answer = get(route);
  answers.set(route, answer);
  // Whoever takes the answer hears of a failure.
  return answer.catch(() => null);
}

/** As `get`, but the first to ask has the answer that was fetched ahead. @param {string} route */
export function getOrTake(route) {
  const answer = answers.get(route) ?? get(route);
  answers.delete(route);
  return answer;
}

// After any of these there may be another program or another user.
let isOutdated = false;
for (const kind of ["interrupted", "resumed", "account", "hashchange"]) {
  addEventListener(kind, () => {
    isOutdated = true;
    answers.clear();
  }, { capture: true, once: true });
}

askAhead("session").then((/** @type {?import("./api.js").Session} */ session) => {
  const mayRead = session && (session.user || session.anonymous !== "deny");
  if (!mayRead || isOutdated || !["", "#overview"].includes(location.hash)) return;
  follow("overview");
  askAhead("overview");
});
