// A picture from the gateway, which follows a finger at once and is fetched anew when the finger lifts.

import { make } from "../page/dom.js";
import { having } from "./widgets.js";

/**
 * @typedef {{from: number, to: number}} Span
 * @typedef {Span & {left: number, right: number, svg: string}} Picture
 * @typedef {{span: () => Span, move: (span: Span) => void, settle: () => void, point: (time: number) => void}} Listener
 */

const SVG = "http://www.w3.org/2000/svg";
/** The gateway gives this colour to the text that belongs to a time. */
const MOVING_TEXT = 'text[fill="#55605A"]';
const LONGEST_TAP_PIXELS = 6;
const WHEEL_PAUSE_MS = 250;

/** @type {(span: Span, factor: number, about?: number) => Span} */
export function zoomed({ from, to }, factor, about = 0.5) {
  const pivot = from + (to - from) * about;
  return { from: pivot - (pivot - from) * factor, to: pivot + (to - pivot) * factor };
}

/** @type {(span: Span, share: number) => Span} */
export const shifted = ({ from, to }, share) => ({ from: from + (to - from) * share, to: to + (to - from) * share });

export class Chart {
  /** @type {?Picture} */ #picture = null;
  #layer = document.createElementNS(SVG, "g");
  /** @type {{element: Element, x: number}[]} */ #texts = [];
  #cursor = make("i", "cursor");
  element = having(make("div", "chart"), { tabindex: 0, role: "img" });

  /** @param {Listener} listener */
  constructor(listener) {
    this.#cursor.hidden = true;
    this.#followFingers(listener);
    this.#followWheelAndKeys(listener);
  }

  /** @param {Picture} picture */
  show(picture) {
    const { left, right } = (this.#picture = picture);
    const drawing = new DOMParser().parseFromString(picture.svg, "image/svg+xml").documentElement;
    const height = drawing.getAttribute("height") ?? 0;
    this.#layer.replaceChildren(...drawing.querySelectorAll("rect, polygon, polyline"));
    this.#texts = [...drawing.querySelectorAll(MOVING_TEXT)].map((element) => ({ element, x: Number(element.getAttribute("x")) }));
    const frame = having(document.createElementNS(SVG, "svg"), { x: left, width: right - left, height, viewBox: `${left} 0 ${right - left} ${height}` });
    frame.append(this.#layer);
    drawing.append(frame, ...this.#texts.map(({ element }) => element));
    this.element.replaceChildren(drawing, this.#cursor);
  }

  /** Stretches the picture in hand over another span. @param {Span} span */
  fit({ from, to }) {
    if (!this.#picture) return;
    const { left, right, ...drawn } = this.#picture;
    const scale = (drawn.to - drawn.from) / (to - from);
    const shift = left + ((drawn.from - from) / (to - from)) * (right - left) - left * scale;
    this.#layer.setAttribute("transform", `matrix(${scale} 0 0 1 ${shift} 0)`);
    for (const { element, x } of this.#texts) {
      const place = x * scale + shift;
      having(element, { x: place, visibility: place < left - 1 || place > right || scale < 0.6 ? "hidden" : "visible" });
    }
  }

  /** @param {?number} share From 0 at the left to 1 at the right. */
  mark(share) {
    const { left = 0, right = 0 } = this.#picture ?? {};
    this.#cursor.hidden = share === null;
    this.#cursor.style.left = `${left + (share ?? 0) * (right - left)}px`;
  }

  /** @param {number} clientX */
  #shareAt(clientX) {
    const { left = 0, right = 1 } = this.#picture ?? {};
    return (clientX - this.element.getBoundingClientRect().left - left) / (right - left);
  }

  /** Each finger keeps hold of the time that it came down on. @param {Listener} listener */
  #followFingers({ span, move, settle, point }) {
    /** @type {Map<number, {share: number, time: number, began: number}>} */
    const fingers = new Map();
    let hasMoved = false;
    const grip = () => fingers.forEach((finger) => (finger.time = span().from + finger.share * (span().to - span().from)));
    this.element.addEventListener("pointerdown", ({ pointerId, clientX }) => {
      this.element.setPointerCapture(pointerId);
      fingers.set(pointerId, { share: this.#shareAt(clientX), time: 0, began: clientX });
      grip();
    });
    this.element.addEventListener("pointermove", ({ pointerId, clientX }) => {
      const finger = fingers.get(pointerId);
      if (!finger || !(hasMoved ||= Math.abs(clientX - finger.began) > LONGEST_TAP_PIXELS)) return;
      finger.share = this.#shareAt(clientX);
      const [a, b] = fingers.values();
      const pinched = b && Math.abs(b.share - a.share) > 0.02 ? (b.time - a.time) / (b.share - a.share) : 0;
      const length = pinched > 0 ? pinched : span().to - span().from;
      move({ from: a.time - a.share * length, to: a.time + (1 - a.share) * length });
    });
    for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
      this.element.addEventListener(type, ({ pointerId }) => {
        const finger = fingers.get(pointerId);
        fingers.delete(pointerId);
        if (!finger || fingers.size > 0) return grip();
        if (hasMoved) settle();
        else if (type === "pointerup" && finger.share >= 0 && finger.share <= 1) point(finger.time);
        hasMoved = false;
      });
    }
    this.isHeld = () => fingers.size > 0;
  }

  /** @param {Listener} listener */
  #followWheelAndKeys({ span, move, settle }) {
    let pause = 0;
    /** @type {(event: Event, next: Span) => void} */
    const nudge = (event, next) => {
      event.preventDefault();
      move(next);
      clearTimeout(pause);
      pause = setTimeout(settle, WHEEL_PAUSE_MS);
    };
    this.element.addEventListener("wheel", (event) => {
      // A bare wheel scrolls the page. A pinch on a touch pad comes with the Ctrl key.
      if (event.ctrlKey) nudge(event, zoomed(span(), Math.exp(Math.max(-50, Math.min(50, event.deltaY)) / 120), this.#shareAt(event.clientX)));
    }, { passive: false });
    this.element.addEventListener("keydown", (event) => {
      const moves = { "ArrowLeft": shifted(span(), -0.25), "ArrowRight": shifted(span(), 0.25), "+": zoomed(span(), 0.5), "-": zoomed(span(), 2) };
      const next = /** @type {Record<string, Span>} */ (moves)[event.key];
      if (next && !event.ctrlKey && !event.altKey) nudge(event, next);
    });
  }

  isHeld = () => false;
}
