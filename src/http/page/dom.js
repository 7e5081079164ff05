// Builds the page from nodes and never from markup, so that text always stays text.

import { rounded } from "../page/format.js";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string | null)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children.filter((child) => child !== null));
  return element;
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Leaves equal content alone, so that a selection survives and a screen reader keeps quiet.
 * @param {HTMLElement} element
 * @param {...(Node | string | null)} children
 */
export function fill(element, ...children) {
  const wanted = make("div", "", ...children).childNodes;
  const present = element.childNodes;
  const same = wanted.length === present.length && [...wanted].every((node, at) => node.isEqualNode(present[at]));
  if (!same) element.replaceChildren(...wanted);
}

/**
 * A variable's label, if it has one, over the name that the program knows it by.
 * @type {(label: string | null | undefined, name: string) => HTMLElement}
 */
export const naming = (label, name) =>
  label ? make("span", "naming", make("span", "", label), " ", make("code", "faint", name)) : make("code", "", name);

/** @type {(tone: string, text: string) => HTMLElement} */
export const tag = (tone, text) => make("span", `tag ${tone}`, text);

/**
 * @param {HTMLElement} element
 * @param {import("./api.js").Reading | undefined} reading
 */
export function showReading(element, reading) {
  if (!reading) return fill(element, tag("", "not published"));
  fill(
    element,
    reading.forced ? tag("warning", "forced") : null,
    reading.alarm ? tag("error", "alarm") : null,
    reading.bad ? tag("error", reading.bad) : null,
    Object.assign(make("code", "", rounded(reading)), { title: reading.literal }),
    reading.unit ? make("span", "faint", reading.unit) : null,
    reading.wire ? tag("warning", reading.wire.text) : null,
  );
}
