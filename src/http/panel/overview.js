// The overview: a card for each instance, in groups.

import { fill, make, tag } from "../page/dom.js";
import { getOrTake } from "./ahead.js";
import { unshelvedAlarms } from "./banner.js";
import { row } from "./controls.js";
import { FACES, plainFace } from "./faces.js";
import { ALARMS, plant, watch } from "./link.js";
import { button, empty, having, link } from "./widgets.js";
import { inWords, nameOf, placeOf } from "./words.js";

/**
 * @typedef {import("./api.js").Item} Item
 * @typedef {import("./api.js").Card} Card
 */

const MOST_ROWS_OF_A_BLOCK = 8;
/** The height of a row of the cards' grid, and the room below a card, as in the style sheet. */
const [GRID_ROW, GAP] = [4, 12];

export const overview = { values: () => "overview", load: () => getOrTake("overview"), build };

/** Somebody has described it, or let it be set. @param {Item} item */
const isOfNote = (item) => Boolean(item.label || item.unit || (item.setting && item.section !== "local")) && !item.alarm;

/** @type {(card: Card) => boolean} */
const isPlain = ({ owner, values }) => !FACES.has(owner?.type ?? "") && !owner?.label && !values.some((item) => isOfNote(item) || item.setting);

/** @type {(overview: import("./api.js").Overview, query: URLSearchParams, left: AbortSignal) => Node[]} */
function build({ groups, cut, chosen }, _query, left) {
  // Each card takes as many short rows as it needs, so that cards of any height pack with no holes.
  const packer = new ResizeObserver((entries) => {
    for (const { target, borderBoxSize } of entries) {
      /** @type {HTMLElement} */ (target).style.gridRowEnd = `span ${Math.ceil((borderBoxSize[0].blockSize + GAP) / GRID_ROW)}`;
    }
  });
  left.addEventListener("abort", () => packer.disconnect());
  /** @type {HTMLElement[][]} */
  const [sections, jumps] = [[], []];
  const isOneCard = (/** @type {number} */ at) => chosen && groups[at]?.cards.length === 1 && !groups[at].cards[0].owner;
  groups.forEach(({ name, cards }, at) => {
    const ordered = chosen ? cards : [...cards.filter((it) => !isPlain(it)), ...cards.filter(isPlain)];
    const built = ordered.map((it) => card(it, titleOf(it, cards) ?? name));
    built.forEach((element) => packer.observe(element));
    // A group of one card needs no heading but the card's, and stands beside others like it.
    const heading = make("h2", groups.length > 1 && !isOneCard(at) ? "" : "unseen", isOneCard(at) ? "Values" : name);
    if (isOneCard(at) && isOneCard(at - 1)) sections.at(-1)?.lastElementChild?.append(...built);
    else sections.push(make("section", "group", heading, make("div", "cards", ...built)));
    jumps.push(button(name, () => (isOneCard(at) ? built[0] : heading).scrollIntoView()));
  });
  return [
    ...(groups.length > 2 ? [make("div", "jumps", ...jumps)] : []),
    ...(groups.length > 0 ? sections : [empty("The program publishes no variables.")]),
    ...(cut ? [empty("There is more than the overview can hold. A [[panel]] table in the settings picks what to show.")] : []),
  ];
}

/** Two of one name are told apart by their types. @type {(card: Card, beside: Card[]) => ?string} */
function titleOf({ owner }, beside) {
  if (!owner) return null;
  const place = owner.path.includes(".") ? placeOf(owner.path) : "";
  const hasTwin = beside.some((other) => other.owner?.label && other.owner.label === owner.label && other.owner.type !== owner.type);
  return [place, nameOf(owner), hasTwin ? inWords(owner.type) : ""].filter(Boolean).join(" · ");
}

/** Many mean that all of the block is writable, which singles none out. @param {Item[]} items */
function fewSettingsOf(items) {
  const settings = items.filter((item) => item.setting);
  return settings.length <= MOST_ROWS_OF_A_BLOCK / 2 ? settings : [];
}

/** @type {(items: Item[], areOfBlock: boolean) => Item[]} */
function foremostOf(items, areOfBlock) {
  const needsChoice = items.length > MOST_ROWS_OF_A_BLOCK && items.some((item) => item.label);
  return (needsChoice ? items.filter(isOfNote) : items).slice(0, areOfBlock ? MOST_ROWS_OF_A_BLOCK : undefined);
}

/** @type {(card: Card, title: string) => HTMLElement} */
function card({ owner, values }, title) {
  const pinOf = (/** @type {Item} */ item) => item.path.slice(owner ? owner.path.length + 1 : item.path.lastIndexOf(".") + 1);
  const block = { title, pins: new Map(values.map((item) => [pinOf(item), item])), taken: new Set() };
  for (const [pin, item] of block.pins) item.validity = block.pins.get(`${pin}Valid`)?.path;
  const canBeBlock = block.pins.size === values.length;
  const { state = null, parts, isWhole } = canBeBlock ? (FACES.get(owner?.type ?? "") ?? plainFace)(block) : { parts: [] };

  const rest = values.filter((item) => !block.taken.has(item));
  const hasFace = isWhole && parts.some((part) => part?.querySelector(".reading"));
  const shown = !owner ? rest : hasFace ? fewSettingsOf(rest) : foremostOf(rest, values.some((item) => item.section));
  const folded = rest.filter((item) => !shown.includes(item));

  /** Alike names are told apart by where they stand. @param {Item} item */
  const nameIn = (item) => {
    const within = owner ? inWords(pinOf(item).replace(/\.?[^.]*$/, "")) : placeOf(item.path);
    const isAmbiguous = owner || values.some((other) => other !== item && nameOf(other) === nameOf(item));
    return within && isAmbiguous ? `${within} · ${nameOf(item)}` : nameOf(item);
  };
  const list = (/** @type {Item[]} */ items) => make("ul", "rows", ...items.map((item) => row(item, title, nameIn(item))));
  const element = make(
    "article",
    "card",
    make("header", "", make("h3", "", title), state),
    owner?.path.includes(".") ? alarmsIn(owner) : null,
    ...parts,
    shown.length > 0 ? list(shown) : null,
    folded.length > 0 ? fold(folded, list) : null,
  );
  return having(element, { "aria-label": title });
}

/** @param {Item} owner */
function alarmsIn({ path }) {
  const element = make("div", "card-alarms");
  watch([ALARMS], () => {
    const own = unshelvedAlarms().filter((alarm) => `${alarm.path}.`.startsWith(`${path}.`));
    fill(element, ...own.map((alarm) => link("#alarms", `sign ${alarm.severity}`, alarm.message)));
  });
  return element;
}

/** It is built when first opened, and says meanwhile if it hides trouble. @type {(items: Item[], list: (items: Item[]) => Node) => HTMLElement} */
function fold(items, list) {
  const trouble = make("span", "marks");
  watch(items.map((item) => item.path), () => {
    const samples = items.map((item) => plant.samples.get(item.path));
    const [bad, forced] = [samples.filter((it) => it?.quality === "bad").length, samples.filter((it) => it?.forced).length];
    const alarms = items.filter((item, at) => item.alarm && samples[at]?.value === true).length;
    fill(trouble, bad ? tag("bad", `${bad} bad`) : null, forced ? tag("medium", `${forced} forced`) : null, alarms ? tag("high", "alarm") : null);
  });
  const details = make("details", "", make("summary", "", `${items.length} more`, trouble));
  details.addEventListener("toggle", () => details.append(list(items)), { once: true });
  return details;
}
