// What the user has chosen. The address holds it, so that a link, Back and a reload all keep it.
"use strict";

/** @type {(keyof Choice)[]} */
const choicesInQuery = ["campaign", "plate", "cartridge", "polarity", "colour"];

/** @returns {Choice} */
function choiceInAddress() {
  const query = new URLSearchParams(location.search);
  const path = (location.pathname.match(/^\/run\/(.+)/) || [])[1];
  /** @type {Choice} */
  const found = { run: path && location.protocol !== "file:" ? decodeURIComponent(path) : undefined };
  for (const name of choicesInQuery) {
    const value = query.get(name);
    if (value !== null) found[name] = value;
  }
  return found;
}

/** What it leaves open follows the latest run. */
let choice = choiceInAddress();

/** @param {Choice} changes @returns {string} The address of the present choice with these changes. */
function addressWith(changes) {
  const wanted = { ...choice, ...changes };
  const query = new URLSearchParams();
  for (const name of choicesInQuery) {
    const value = wanted[name];
    if (value !== undefined) query.set(name, value);
  }
  const path = wanted.run ? `/run/${wanted.run.split("/").map(encodeURIComponent).join("/")}` : "/";
  return String(query) ? `${path}?${query}` : path;
}

/** @param {Choice} changes */
function setChoice(changes) {
  if (!embedded) history.pushState(null, "", addressWith(changes));
  adoptChoice({ ...choice, ...changes });
}

/** @param {Choice} fresh */
function adoptChoice(fresh) {
  choice = fresh;
  drawCampaign();
  refreshCampaign();
  if (!embedded) pollSoon();
}

/**
 * Makes a link change the choice in place. With a modifier key it is left to the browser.
 * @param {HTMLElement} link @param {Choice} changes
 */
function linkTo(link, changes) {
  link.setAttribute("href", addressWith(changes));
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    setChoice(changes);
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

/** @param {{run_id: string, part: number}} injection @returns {string} */
function addressOf({ run_id, part }) {
  return part ? `${run_id}/${part}` : run_id;
}
