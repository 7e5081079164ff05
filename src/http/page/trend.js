// A strip chart for each picked variable. The samples live in this page alone; the picks are in
// its address, so that a bookmark brings them back.

import { byId, fill, make, naming, showReading } from "./dom.js";
import { rounded, span } from "./format.js";

/**
 * @typedef {{time: number, number: number, literal: string, joined: boolean}} Sample
 * @typedef {{figure: HTMLElement, name: HTMLElement, value: HTMLElement, canvas: HTMLCanvasElement,
 *   samples: Sample[], unbroken: boolean}} Strip
 */

const WINDOWS_MS = [30e3, 60e3, 120e3, 300e3, 600e3];
const LONGEST_WINDOW_MS = Math.max(...WINDOWS_MS);
/** Longer than a slow link takes between two samples. A failure breaks the line at once. */
const LONGEST_GAP_MS = 20e3;
const AXIS_HEIGHT = 16;

/** @type {Map<string, Strip>} */
const strips = new Map();

/** @param {string} path */
export const isPicked = (path) => strips.has(path);

/**
 * @param {string} path
 * @param {boolean} picked
 */
export function setPicked(path, picked) {
  strips.get(path)?.figure.remove();
  strips.delete(path);
  if (picked) strips.set(path, addStrip(path));
  history.replaceState(null, "", `#${new URLSearchParams([...strips.keys()].map((path) => ["plot", path]))}`);
}

export function restorePicks() {
  const wanted = new URLSearchParams(location.hash.slice(1)).getAll("plot");
  for (const path of [...strips.keys()]) if (!wanted.includes(path)) setPicked(path, false);
  for (const path of wanted) if (!isPicked(path)) setPicked(path, true);
}

export function breakLines() {
  for (const strip of strips.values()) strip.unbroken = false;
}

/** @type {(path: string) => Strip} */
function addStrip(path) {
  const [value, canvas, remove] = [make("span", "value"), make("canvas", ""), make("button", "", "×")];
  remove.setAttribute("aria-label", `Stop plotting ${path}`);
  remove.addEventListener("click", () => setPicked(path, false));
  const name = make("span", "name", naming(null, path));
  const figure = make("figure", "", make("figcaption", "", name, value, remove), canvas);
  byId("trends").append(figure);
  return { figure, name, value, canvas, samples: [], unbroken: false };
}

/** The paths that need values now, and a function that plots those values. */
export function trendWants() {
  const wanted = [...strips];
  /** @param {Map<string, import("./api.js").Reading>} readings */
  const show = (readings) => {
    const now = performance.now();
    for (const [path, strip] of wanted) record(strip, readings.get(path), now);
    const age = Math.max(...wanted.map(([, strip]) => now - (strip.samples[0]?.time ?? now)));
    const window = WINDOWS_MS.find((window) => window >= age) ?? LONGEST_WINDOW_MS;
    for (const [, strip] of wanted) draw(strip, now, window);
  };
  return { paths: wanted.map(([path]) => path), show };
}

/**
 * The line breaks wherever there was no good value.
 * @param {Strip} strip
 * @param {import("./api.js").Reading | undefined} reading
 * @param {number} now
 */
function record(strip, reading, now) {
  showReading(strip.value, reading);
  if (reading) fill(strip.name, naming(reading.label, reading.path));
  const joined = strip.unbroken && now - (strip.samples.at(-1)?.time ?? 0) < LONGEST_GAP_MS;
  strip.samples = strip.samples.filter((sample) => now - sample.time <= LONGEST_WINDOW_MS);
  strip.unbroken = false;
  if (reading && reading.number !== null && (!reading.bad || reading.forced)) {
    strip.samples.push({ time: now, number: reading.number, literal: rounded(reading), joined });
    strip.unbroken = true;
  }
}

/**
 * @param {Strip} strip
 * @param {number} now
 * @param {number} window
 */
function draw({ canvas, samples }, now, window) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  if (!pen || samples.length === 0) return;
  const style = getComputedStyle(canvas);
  const [top, bottom] = [8, height - AXIS_HEIGHT - 6];
  const lowest = samples.reduce((low, sample) => (sample.number < low.number ? sample : low));
  const highest = samples.reduce((high, sample) => (sample.number > high.number ? sample : high));
  const range = highest.number - lowest.number;
  const [left, right] = [76, width - 4];
  /** @param {Sample} sample */
  const x = (sample) => right - ((right - left) * (now - sample.time)) / window;
  /** @param {Sample} sample */
  const y = (sample) => bottom - (bottom - top) * (range > 0 ? (sample.number - lowest.number) / range : 0.5);

  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.fillStyle = style.getPropertyValue("--line");
  for (const level of [top, (top + bottom) / 2, bottom]) pen.fillRect(left, level, right - left, 1);
  pen.fillStyle = style.getPropertyValue("--faint");
  pen.font = `11px ${style.fontFamily}`;
  pen.fillText(`${span(window / 1000)} ago`, left, height - 4);
  pen.textAlign = "right";
  pen.fillText("now", right, height - 4);
  for (const sample of new Set([lowest, highest])) pen.fillText(sample.literal, left - 8, y(sample) + 4, left - 8);

  // A whole number holds its value until it changes; only reals are joined by slopes.
  const stepped = samples.every((sample) => !/^-?\d*\.\d/.test(sample.literal));
  Object.assign(pen, { strokeStyle: style.getPropertyValue("--plot"), lineWidth: 2, lineJoin: "round", lineCap: "round" });
  samples.forEach((sample, at) => {
    if (!sample.joined || at === 0) pen.moveTo(x(sample) - 0.1, y(sample));
    else if (stepped) pen.lineTo(x(sample), y(samples[at - 1]));
    pen.lineTo(x(sample), y(sample));
  });
  pen.stroke();
}
