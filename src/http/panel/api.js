// Requests to the daemon, and the shapes of its answers. openapi.json describes them in full.

import { gatewayTick, isLive } from "./link.js";

/**
 * @typedef {{path: string, type: string, label?: string, comment?: string, unit?: string, range?: number[],
 *   sort?: string, choices?: string[], length?: number, alarm?: boolean, section?: string, recorded?: boolean,
 *   setting?: boolean, writable?: boolean, validity?: string}} Item `validity` is the path of a pin that says if it is good.
 * @typedef {{owner: ?Item, values: Item[]}} Card
 * @typedef {{groups: {name: string, cards: Card[]}[], cut: boolean, chosen: boolean}} Overview
 * @typedef {{user: ?{name: string, role: string}, anonymous: string, may_log_in: boolean, title: ?string}} Session
 * @typedef {{path: string, message: string, severity: string, active: boolean, acknowledged: boolean, known: boolean,
 *   shelved_until: ?string, since: ?string, acknowledged_by: ?string, occurrence: number}} Alarm
 */

const PATIENCE_TO_READ_MS = 30_000;
/** An order must reach the gateway within this time, or it is refused there. */
const TIME_TO_ARRIVE_MS = 5000;
const PATIENCE_FOR_ORDERS_MS = 15_000;

export class Refused extends Error {}

/** @param {Response} response */
async function read(response) {
  if (response.ok) return response.json();
  if (response.status === 401) dispatchEvent(new Event("unauthorised"));
  const isJson = response.headers.get("content-type") === "application/json";
  const reason = isJson ? (await response.json()).error : await response.text();
  // What is not furrow's own word, such as a proxy's page, says nothing of what was done.
  throw isJson || response.status < 500 ? new Refused(reason) : new Error(reason);
}

/** @type {(route: string, query?: string[][]) => string} */
export const address = (route, query = []) => `api/${route}?${new URLSearchParams(query)}`;

/** @type {(route: string, query?: string[][]) => Promise<any>} */
export const get = async (route, query) =>
  read(await fetch(address(route, query), { signal: AbortSignal.timeout(PATIENCE_TO_READ_MS) }));

/** @type {(route: string, body: object, headers?: Record<string, string>) => Promise<any>} */
export const post = async (route, body, headers) =>
  read(await fetch(`api/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_FOR_ORDERS_MS),
  }));

/**
 * Changes the plant now or never: it is not queued or tried again, and the gateway refuses it if it comes late.
 * @type {(route: string, body: object) => Promise<any>}
 */
export async function order(route, body) {
  if (!isLive()) throw new Refused("there is no connection, so nothing was sent");
  return post(route, body, { "Furrow-Deadline": String(Math.round(gatewayTick() + TIME_TO_ARRIVE_MS)) });
}

/** @param {unknown} error */
export function reasonFor(error) {
  if (!(error instanceof Refused)) return "The gateway did not answer.";
  const text = error.message.trim().replaceAll("`", "");
  return `${text[0]?.toUpperCase() ?? ""}${text.slice(1)}.`;
}
