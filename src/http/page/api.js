// The daemon's routes and the shapes of their answers.

/**
 * @typedef {{last: number, mean: number, p50: number, p99: number, max: number}} Timing
 * @typedef {{message: string, file: ?string, line: ?number, source: ?string}} Fault
 * @typedef {{path: string, literal: ?string, remaining_seconds: number}} Force
 * @typedef {{time: string, level: string, message: string}} LogEvent
 * @typedef {{name: string, location: string, enabled: boolean, online: boolean, polls: number,
 *   errors: Record<string, number>, latency_ms: number, bad_inputs: number, stuck_outputs: number,
 *   last_error: ?{time: string, message: string}}} Device
 * @typedef {{name: string, address: ?string, up: boolean, restarts: number, problem: ?string}} Service
 * @typedef {{count: number, overruns: number, reloads: number, cycle_ms: number,
 *   duration_ms: Timing, lateness_ms: Timing}} Scan
 * @typedef {{state: string, starting: boolean, host: string, version: string, program_hash: string,
 *   uptime_seconds: number, time: string, time_valid: boolean, fault: ?Fault, refused_reload: ?string,
 *   problems: {severity: string, kind: string, message: string}[], scan: Scan, devices: Device[],
 *   retain: {last_save: ?string, saves: number, failures: number, alarm: ?string},
 *   services: Service[], forces: Force[], events: LogEvent[]}} Status
 * @typedef {{path: string, label?: string, value: unknown, literal: string, unit: ?string, forced: boolean,
 *   bad: ?string, wire?: {value: unknown, text: string}, number: ?number, alarm?: boolean}} Reading
 * @typedef {{path: string, type: string, label: ?string, comment: ?string, leaf: boolean, plottable: boolean}} Entry
 * @typedef {{variables: Entry[], next: ?number, truncated: boolean}} Listing
 */

/** Long, so that a slow link gives late answers rather than none. */
const PATIENCE_MS = 30_000;
const PATHS_PER_REQUEST = 100;

/**
 * @param {string} route
 * @param {string[][]} query
 */
async function get(route, query) {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`, options);
  if (response.status === 401) location.assign("panel");
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @returns {Promise<Status>} */
export const getStatus = () => get("status", []);

/** @type {(parent: string, from: number) => Promise<Listing>} */
export const getChildren = (parent, from) => get("variables", [["parent", parent], ["from", String(from)]]);

/** @type {(text: string) => Promise<Listing>} */
export const search = (text) => get("search", [["text", text]]);

/**
 * A path that the program does not publish is left out.
 * @param {string[]} paths
 * @returns {Promise<Map<string, Reading>>}
 */
export async function getReadings(paths) {
  const readings = new Map();
  for (let start = 0; start < paths.length; start += PATHS_PER_REQUEST) {
    const query = paths.slice(start, start + PATHS_PER_REQUEST).map((path) => ["path", path]);
    for (const reading of await get("values", query)) readings.set(reading.path, reading);
  }
  return readings;
}
