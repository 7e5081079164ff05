// The small parts that every view is made of.

import { fill, make } from "../page/dom.js";
import { reasonFor, Refused } from "./api.js";

const CONFIRMATION_MS = 4000;
const NO_ANSWER = "No answer. It will not be sent again, so look whether it took effect.";

/** @type {<E extends Element>(element: E, attributes: Record<string, string | number | boolean>) => E} */
export function having(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/** @type {(text: string, onClick: () => unknown, className?: string) => HTMLButtonElement} */
export function button(text, onClick, className = "") {
  return Object.assign(make("button", className, text), { type: "button", onclick: onClick });
}

/** @type {(href: string, className: string, ...children: (Node | string | null)[]) => HTMLAnchorElement} */
export const link = (href, className, ...children) => Object.assign(make("a", className, ...children), { href });

/** @type {(view: string, query: string[][]) => string} */
export const hashOf = (view, query) => `#${view}?${new URLSearchParams(query)}`;

/** @type {(type: string, properties?: object) => HTMLInputElement} */
export const input = (type, properties) => Object.assign(make("input", ""), { type }, properties);

/** @type {(options: string[][], value: string) => HTMLSelectElement} */
export const select = (options, value) =>
  make("select", "", ...options.map(([key, text]) => new Option(text, key, key === value, key === value)));

/** @type {(text: string, control: HTMLElement) => HTMLElement} */
export const field = (text, control) => make("label", "field", make("span", "", text), control);

/** @type {(name: string, ...children: HTMLElement[]) => HTMLElement} */
export const segments = (name, ...children) => having(make("div", "segments", ...children), { role: "group", "aria-label": name });

/** @type {(text: string) => HTMLElement} */
export const empty = (text) => make("p", "empty", text);

/** Where the fate of an order is told. */
export const makeNote = () => having(make("p", "note"), { role: "status" });

/** @type {(note: HTMLElement, state: string, text: string) => void} */
export function tell(note, state, text) {
  note.dataset.state = state;
  fill(note, text);
}

/**
 * Shows an order as pending, and then as confirmed or refused. A refusal stays until the next try.
 * @param {HTMLElement} note
 * @param {string} pending
 * @param {() => Promise<string>} work Gives the words that confirm it.
 * @returns {Promise<boolean>}
 */
export async function attempt(note, pending, work) {
  if (note.dataset.state === "pending") return false;
  clearTimeout(Number(note.dataset.timer));
  tell(note, "pending", pending);
  try {
    tell(note, "confirmed", await work());
    note.dataset.timer = String(setTimeout(() => tell(note, "", ""), CONFIRMATION_MS));
    return true;
  } catch (error) {
    tell(note, "refused", error instanceof Refused ? `Refused. ${reasonFor(error)}` : NO_ANSWER);
    return false;
  }
}

/**
 * A form over the page, which no update touches. It stays open until `submit` says that it has succeeded.
 * @param {string} title
 * @param {(Node | null)[]} contents
 * @param {?string} action
 * @param {(note: HTMLElement) => Promise<boolean>} submit
 */
export function ask(title, contents, action, submit) {
  const [dialog, note] = [having(make("dialog", ""), { "aria-label": title }), makeNote()];
  const buttons = make("div", "actions", button("Cancel", () => dialog.close()), action ? make("button", "primary", action) : null);
  const form = Object.assign(make("form", "", make("h2", "", title), ...contents, note, buttons), { noValidate: true });
  dialog.append(form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await submit(note)) dialog.close();
  });
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
