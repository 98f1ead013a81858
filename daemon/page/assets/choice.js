// What the user has chosen. The address holds it, so that a link, Back and a reload all keep it.
"use strict";

/**
 * What it leaves open follows the latest run.
 * @type {Choice}
 */
let choice = {};

/**
 * These choices are made within one run or injection, and mean nothing in another.
 * @type {Choice}
 */
const nothingWithinRun = { field: undefined, time: undefined, zoom: undefined, ion_id: undefined, within: undefined };

/**
 * These leave the plate to follow the run on show.
 * @type {Choice}
 */
const plateOfRun = { campaign: undefined, plate: undefined, cartridge: undefined, polarity: undefined };

/**
 * A report is a file, so it keeps the address after a #.
 * @returns {Choice}
 */
function choiceInAddress() {
  const [, path, query] = (embedded ? location.hash.slice(1) : location.pathname + location.search).match(/([^?]*)(.*)/) || [];
  /** @type {string | undefined} */
  let run = (path.match(/^\/run\/(.+)/) || [])[1];
  try {
    run = run && decodeURIComponent(run);
  } catch (error) {
    // Then it was typed with a bare %, and is meant as it stands.
  }
  return { ...Object.fromEntries(new URLSearchParams(query)), run };
}

/** @param {Choice} wanted @returns {string} */
function addressOfChoice({ run, ...others }) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(others)) if (value !== undefined) query.set(name, value);
  const path = run ? `/run/${run.split("/").map(encodeURIComponent).join("/")}` : "/";
  return `${embedded ? "#" : ""}${path}${String(query) && "?"}${query}`;
}

/**
 * The present choice with these changes. Where the run on show can change by itself, `within` notes
 * the one that a field, time, zoom or ion was chosen in.
 * @param {Choice} changes @returns {Choice}
 */
function choiceWith(changes) {
  if ("run" in changes) return { ...choice, ...nothingWithinRun, ...changes };
  if (!Object.keys(changes).some((name) => name in nothingWithinRun)) return { ...choice, ...changes };
  const wanted = { ...view.choice, ...changes };
  const any = wanted.field || wanted.time || wanted.zoom || wanted.ion_id;
  return { ...wanted, within: any && choice.run !== view.address ? view.address : undefined };
}

/**
 * The choice, without what was chosen within another run than the one on show.
 * @param {string} address of that @param {string | undefined} asked the choice of run that it answers
 * @returns {Choice}
 */
function choiceWithin(address, asked) {
  const applies = choice.within === undefined ? choice.run === asked : choice.within === address;
  return applies ? choice : { ...choice, ...nothingWithinRun };
}

/**
 * @param {Choice} changes
 * @param {boolean} [passing] for a keystroke, which Back should not have to undo
 */
function setChoice(changes, passing = false) {
  const before = addressOfChoice(choice);
  choice = choiceWith(changes);
  const address = addressOfChoice(choice);
  history[passing || address === before ? "replaceState" : "pushState"](null, "", address);
  update();
}

/** @param {string | undefined} text @param {number} count @returns {number[] | undefined} */
function numbersIn(text, count) {
  const numbers = (text || "").split("_").map(parseFloat);
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : undefined;
}

/** @param {number[]} numbers @returns {string} As numbersIn reads them. */
function textOfNumbers(numbers) {
  return numbers.map((number) => Number(number.toFixed(4))).join("_");
}

/**
 * Makes a link change the choice in place. With a modifier key it is left to the browser.
 * @param {HTMLElement} link @param {Choice} changes
 * @param {string} [reveal] the element to scroll to
 */
function linkTo(link, changes, reveal) {
  link.setAttribute("href", addressOfChoice(choiceWith(changes)));
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    setChoice(changes);
    if (reveal) one(reveal).scrollIntoView({ block: "nearest" });
  };
}

/**
 * Fills a list only if its options have changed, since that would close it under the pointer.
 * @param {string} selector @param {[string, string][]} options each value with its label
 * @param {string} value @param {(value: string) => void} onChoose
 */
function drawList(selector, options, value, onChoose) {
  const list = /** @type {HTMLSelectElement} */ (one(selector));
  const key = JSON.stringify(options);
  if (list.dataset.shown !== key) {
    list.dataset.shown = key;
    list.textContent = "";
    for (const [each, label] of options) list.add(new Option(label, each));
  }
  (list.closest("label") || list).hidden = options.length < 2;
  if (list.value !== value) list.value = value;
  list.onchange = () => onChoose(list.value);
}

/** Each field with a name shows and sets the choice of that name. */
function drawFields() {
  for (const field of document.querySelectorAll("input")) {
    const value = choice[/** @type {keyof Choice} */ (field.name)] || "";
    if (field.value !== value) field.value = value;
    field.oninput = () => setChoice({ [field.name]: field.value || undefined }, true);
  }
}

/** @param {{run_id: string, part: number}} injection @returns {string} */
function addressOf({ run_id, part }) {
  return part ? `${run_id}/${part}` : run_id;
}

/** @param {Run} run @returns {string} */
function runAddress(run) {
  return addressOf({ run_id: run.id, part: run.part });
}

/**
 * A chromatogram is stored in stretches, which are all one run.
 * @param {Results} part @returns {string}
 */
function sampleAddress(part) {
  return part.chromatographic ? part.run_id : addressOf(part);
}
