// The stream of pushed updates, and whether what it has brought can still be believed.

/**
 * @typedef {{value: any, quality: string, reason?: ?string, forced?: boolean, wire?: ?string}} Sample
 * @typedef {{host: string, state: string, starting: boolean, time_valid: boolean, stopped_alone: string[],
 *   problems: {severity: string, kind: string, message: string}[], forces: {path: string, literal: ?string}[]}} Status
 * @typedef {{latest: number, listed: number, unshelved: number, unacknowledged: number,
 *   first: import("./api.js").Alarm[]}} Alarms
 */

/** The gateway speaks each second. */
const STALE_AFTER_MS = 4000;
const FIRST_PATIENCE_MS = 8000;
const LONGEST_PATIENCE_MS = 60_000;
const PAUSES_MS = [100, 1000, 2000, 4000];

/** What is not a variable, but can be watched like one. No path has a space in front. */
export const [STATUS, ALARMS, CLOCK, ANY_VALUE] = [" status", " alarms", " clock", " any"];

export const plant = {
  /** @type {Map<string, Sample>} */ samples: new Map(),
  /** @type {?Status} */ status: null,
  /** @type {?Alarms} */ alarms: null,
  /** `ahead` is of the gateway's clock over this one. */
  clock: { ahead: 0, zone: /** @type {?string} */ (null), offset: 0 },
};

/** @type {Map<string, Set<() => void>>} */
const painters = new Map();
/** @type {?EventSource} */
let stream = null;
let [query, failures, retry, patience] = ["", 0, 0, FIRST_PATIENCE_MS];
// Wall time, because the monotonic clock stands still while a phone sleeps. `lead` is the least by which it has been
// ahead of a message's tick, so a message that sat in a queue on the way counts as old.
let [lead, freshAt, openedAt] = [Infinity, 0, 0];

/** Once the gateway has said what time it is, and in which zone. */
export const clockKnown = new Promise((resolve) => addEventListener("update", resolve, { once: true }));

/** Milliseconds since the gateway made the latest message. */
export const age = () => Date.now() - freshAt;
export const hasBeenLive = () => freshAt > 0;
export const isStalled = () => plant.status?.problems.some((problem) => problem.kind === "stalled") ?? false;
export const isLive = () => age() < STALE_AFTER_MS && !isStalled();
export const gatewayTick = () => Date.now() - lead;

/**
 * Paints now and whenever one of `keys` changes, until the view is left.
 * @type {(keys: string[], paint: () => void) => void}
 */
export function watch(keys, paint) {
  for (const key of keys) painters.set(key, (painters.get(key) ?? new Set()).add(paint));
  paint();
}

export const forgetPainters = () => painters.clear();

/** @param {string} wanted The query that says which values to push. */
export function follow(wanted) {
  if (stream && wanted === query) return;
  query = wanted;
  plant.samples.clear();
  open(false);
}

export function hangUp() {
  clearTimeout(retry);
  stream?.close();
  stream = null;
}

/** Also for when the user has changed, and with that what may be seen. */
export const connect = () => open(true);

/** @param {boolean} isResuming */
function open(isResuming) {
  hangUp();
  openedAt = Date.now();
  /** @type {string[]} */
  let paths = [];
  stream = new EventSource(`api/live?${query}`);
  stream.onmessage = ({ data }) => {
    const update = JSON.parse(data);
    if (update.paths) [paths, lead, failures, patience] = [update.paths, Infinity, 0, FIRST_PATIENCE_MS];
    take(update, paths);
    if (update.paths && isResuming) dispatchEvent(new Event("resumed"));
  };
  stream.onerror = () => {
    stream?.close();
    retry = setTimeout(connect, PAUSES_MS[Math.min(failures++, PAUSES_MS.length - 1)]);
    dispatchEvent(new Event("interrupted"));
  };
}

/** @type {(update: any, paths: string[]) => void} */
function take({ tick, values = {}, status, alarms, clock, paths: first }, paths) {
  lead = Math.min(lead, Date.now() - tick);
  freshAt = tick + lead;
  const changed = first ? [...painters.keys()] : [];
  if (first) plant.samples.clear();
  for (const [index, told] of Object.entries(values)) {
    const path = paths[Number(index)];
    plant.samples.set(path, told instanceof Object ? told : { value: told, quality: "good" });
    changed.push(path, ANY_VALUE);
  }
  if (clock) plant.clock = { ...clock, ahead: clock.time - freshAt };
  plant.status = status ?? plant.status;
  plant.alarms = alarms ?? plant.alarms;
  changed.push(status && STATUS, alarms && ALARMS, clock && CLOCK);
  for (const paint of new Set([...new Set(changed)].flatMap((key) => [...(painters.get(key) ?? [])]))) paint();
  dispatchEvent(new Event("update"));
}

// A link can die with no error to show for it.
setInterval(() => {
  if (stream && !document.hidden && Math.min(age(), Date.now() - openedAt) > patience) {
    patience = Math.min(2 * patience, LONGEST_PATIENCE_MS);
    connect();
  }
}, 1000);

// A page that nobody looks at costs no data, and none of a browser's six connections.
let wasFollowing = false;
document.addEventListener("visibilitychange", () => {
  if (document.hidden) {
    wasFollowing = stream !== null;
    hangUp();
  } else if (wasFollowing) connect();
});
addEventListener("online", () => stream && connect());
