// The line above every view: quiet when all is well, and coloured by the worst alarm when not.

import { byId, fill, make } from "../page/dom.js";
import { span } from "../page/format.js";
import { order } from "./api.js";
import { age, hasBeenLive, isLive, isStalled, plant } from "./link.js";
import { afterLogin, isShutOut, mayOperate, session } from "./login.js";
import { attempt } from "./widgets.js";

/** @typedef {import("./api.js").Alarm} Alarm */

/** A reconnection after a reload, or on waking, is not worth a warning until it has taken this long. */
const GRACE_MS = 3000;
let shownAt = Date.now();

/** Only what the user has seen: the gateway leaves alone an alarm that has been raised again since. @param {Alarm} alarm */
export const acknowledge = ({ path, occurrence }) => order("alarms/acknowledge", { path, occurrence });

export const unshelvedAlarms = () => plant.alarms?.first.filter((alarm) => !alarm.shelved_until) ?? [];

/** Those that no alarm tells of. */
export const otherProblems = () => plant.status?.problems.filter((problem) => problem.kind !== "alarm") ?? [];

function verdict() {
  const [alarms, [problem]] = [unshelvedAlarms(), otherProblems()];
  const alarm = alarms.find((alarm) => !alarm.acknowledged) ?? alarms[0];
  if (alarm) {
    const others = (plant.alarms?.unshelved ?? 1) - 1;
    const state = !alarm.active ? "now cleared" : alarm.acknowledged ? "acknowledged" : `${alarm.severity} alarm`;
    const tone = `${alarms[0].severity} ${alarm.acknowledged ? "" : "urgent"}`;
    const halt = plant.status?.state === "running" || plant.status?.starting ? "" : `; the program is ${plant.status?.state}`;
    return { tone, text: alarm.message, aside: `${state}${others > 0 ? `, and ${others} more` : ""}${halt}`, alarm };
  }
  if (problem) return { tone: problem.severity === "error" ? "high" : "medium", text: problem.message.replaceAll("`", "") };
  if (plant.status?.starting) return { tone: "", text: "Waiting for the devices" };
  const shelved = plant.alarms?.listed;
  return { tone: "well", text: shelved ? "No alarms to attend to" : "All is well", aside: shelved ? `${shelved} shelved` : "" };
}

export function showBanner() {
  const isStale = !isLive();
  const isLost = isStale && Date.now() - shownAt > GRACE_MS;
  document.body.classList.toggle("stale", isStale && !isShutOut());
  byId("banner").hidden = isShutOut();
  byId("lost").hidden = !isLost;
  // The age is not read out, as it would be each second.
  const since = make("span", "", hasBeenLive() ? ` Values are ${span(age() / 1000)} old.` : "");
  since.ariaHidden = "true";
  if (byId("lost").childNodes.length === 0) byId("lost").append(make("strong", ""), "");
  const [cause, old] = byId("lost").childNodes;
  fill(/** @type {HTMLElement} */ (cause), isStalled() ? "The controller has stalled." : "No connection.");
  old.replaceWith(isStalled() ? "" : since);

  const { tone, text, aside, alarm } = plant.status ? verdict() : { tone: "", text: "Connecting…" };
  const isUnknown = isStale && plant.status !== null && tone === "well";
  byId("verdict").className = isUnknown ? "" : tone;
  byId("verdict").hidden = isUnknown && isLost;
  fill(byId("headline"), make("strong", "", isUnknown ? "Connecting…" : text), aside ? make("small", "", ` ${aside}`) : null);
  byId("silence").hidden = !alarm || alarm.acknowledged || isStale || (session.user !== null && !mayOperate());
  byId("silence").onclick = afterLogin(() =>
    alarm && attempt(byId("banner-note"), "Acknowledging…", () => acknowledge(alarm).then(() => "")));

  const [count, title] = [plant.alarms?.unshelved ?? 0, session.title ?? plant.status?.host ?? "furrow"];
  byId("alarm-count").hidden = count === 0;
  byId("alarm-count").className = unshelvedAlarms()[0]?.severity ?? "";
  fill(byId("alarm-count"), ` ${count}`);
  fill(byId("title"), title);
  document.title = `${count > 0 ? `(${count}) ` : ""}${title} · furrow`;
}

addEventListener("update", showBanner);
document.addEventListener("visibilitychange", () => {
  shownAt = Date.now();
  showBanner();
});
setInterval(showBanner, 1000);
