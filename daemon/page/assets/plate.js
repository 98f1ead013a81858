// The plate of a campaign. Its wells stay in the page and only change, so that a redraw takes away
// neither the focus nor a click.
"use strict";

/** The rows and columns of plates of 96, 384 and 1,536 wells. */
const plateSizes = [[8, 12], [16, 24], [32, 48]];

const wellStates = {
  STATE_SOUND: { mark: "✓", words: "sound", kind: "good" },
  STATE_NOT_CHECKED: { mark: "·", words: "not checked", kind: "unchecked" },
  STATE_INJECT_AGAIN: { mark: "✕", words: "inject again", kind: "bad" },
  STATE_REPEATED: { mark: "↻", words: "repeated", kind: "unchecked" },
};

/** @param {string} well @returns {Point | undefined} Its row and column, from 1, if a plate has it. */
function placeOnPlate(well) {
  const [, letters, digits] = well.trim().toUpperCase().match(/^([A-Z]{1,2})[ _:-]*(\d{1,3})$/) || [];
  if (!letters) return undefined;
  const row = [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
  return row <= 32 && Number(digits) >= 1 && Number(digits) <= 48 ? [row, Number(digits)] : undefined;
}

/** @param {number} row @returns {string} */
function rowLetters(row) {
  return (row > 26 ? "A" : "") + String.fromCharCode(65 + (row - 1) % 26);
}

/** @param {Injection} well @returns {Amount | undefined} That of the target which colours the plate. */
function amountShown(well) {
  return well.amounts.find((amount) => amount.target === choice.colour);
}

/** @param {Amount} amount @returns {number} The best that is known of how much there is. */
function levelOf({ amount, ratio, intensity }) {
  return [amount, ratio, intensity].find((value) => value !== undefined) || 0;
}

/** @param {Amount} amount @returns {string} */
function amountInWords(amount) {
  const figure = d3.format(".3~r");
  let words = amount.detected === "no" ? "not detected" : amount.detected;
  if (amount.detected === "yes" && amount.amount !== undefined) {
    words = `${figure(amount.amount)} ${amount.unit} (${figure(amount.lowest)} to ${figure(amount.highest)})`;
  } else if (amount.detected === "yes") {
    words = `${amount.ratio === undefined ? "intensity" : "ratio"} ${figure(levelOf(amount))}`;
  }
  return [`${amount.target} ${words}`, ...amount.flags.map((flag) => flag.replace(/_/g, " "))].join(", ");
}

/** @param {Injection} well @returns {string} */
function wellInWords(well) {
  const { sample } = well;
  const amount = amountShown(well);
  const facts = [sample.name, plainName(sample.role).replace("_", " "), sample.cartridge, polarityOf(well)];
  const state = [wellStates[well.state].words, well.fault].filter(Boolean).join(", since ");
  return `${sample.well} (${facts.filter(Boolean).join(", ")}): ${state}${amount ? `; ${amountInWords(amount)}` : ""}`;
}

/**
 * @param {HTMLElement} cell @param {Injection | undefined} well
 * @param {(level: number) => number} shareOf from 0 to 1 @param {string | undefined} colour
 */
function drawWell(cell, well, shareOf, colour) {
  const amount = well && amountShown(well);
  const share = amount && amount.detected === "yes" ? shareOf(levelOf(amount)) : undefined;
  const words = well ? wellInWords(well) : "";
  const address = well ? addressOf(well) : "";
  const shown = view.results !== undefined && well !== undefined && isShown(well, view.results);
  const key = JSON.stringify([words, share, shown, colour, addressOfChoice(choiceWith({ run: address }))]);
  if (cell.dataset.shown === key) return;
  cell.dataset.shown = key;
  cell.className = "well";
  cell.title = words;
  cell.style.background = share === undefined ? "" : d3.interpolateBlues(0.2 + 0.75 * share);
  cell.style.color = share !== undefined && share > 0.45 ? "white" : "";
  let mark = "";
  if (well && (!colour || well.fault)) {
    mark = wellStates[well.state].mark;
    cell.classList.add(wellStates[well.state].kind);
  } else if (amount) {
    mark = { yes: amount.flags.includes("carry_over") ? "c" : "●", no: "–", undecided: "?" }[amount.detected];
  }
  cell.textContent = mark;
  cell.classList.toggle("chosen", shown);
  if (!well) {
    for (const name of ["href", "aria-label", "tabindex"]) cell.removeAttribute(name);
    cell.onclick = null;
    return;
  }
  cell.setAttribute("aria-label", words);
  cell.tabIndex = 0;
  if (!embedded) linkTo(cell, { run: address });
}

/** @param {number} rows @param {number} columns @returns {HTMLElement[]} The wells, row by row. */
function plateCells(rows, columns) {
  const grid = one("#plate .grid");
  if (grid.dataset.columns !== String(columns)) {
    grid.dataset.columns = String(columns);
    grid.textContent = "";
    grid.style.gridTemplateColumns = `repeat(${columns + 1}, minmax(13px, 1fr))`;
    for (const text of ["", ...d3.range(1, columns + 1)]) add(grid, "span", text, "note");
    for (const row of d3.range(1, rows + 1)) {
      add(grid, "span", rowLetters(row), "note");
      for (let column = 0; column < columns; ++column) add(grid, "a", "", "well");
    }
  }
  return /** @type {HTMLElement[]} */ ([...grid.querySelectorAll(".well")]);
}

/**
 * @param {Injection[]} wells of one plate, cartridge and polarity, oldest first
 * @param {string | undefined} colour the target that colours them, if the campaign has it
 */
function drawPlate(wells, colour) {
  /** @type {Map<string, Injection>} The latest injection of each well. */
  const latest = new Map(wells.map((well) => [String(placeOnPlate(well.sample.well) || `=${well.sample.well}`), well]));
  const places = wells.map((well) => placeOnPlate(well.sample.well) || [0, 0]);
  const [rows, columns] = plateSizes.find(([high, wide]) => places.every(([row, column]) => row <= high && column <= wide)) || [];
  const levels = [...latest.values()].map(amountShown)
    .map((amount) => amount && amount.detected === "yes" ? levelOf(amount) : 0).filter((level) => level > 0);
  const [least = 1, most = 1] = d3.extent(levels);
  const shareOf = d3.scaleLog([least, most], [0, 1]).clamp(true);
  plateCells(rows, columns).forEach((cell, i) =>
    drawWell(cell, latest.get(String([Math.floor(i / columns) + 1, i % columns + 1])), shareOf, colour));

  const others = [...latest.values()].filter((well) => !placeOnPlate(well.sample.well));
  const list = one("#plate .others");
  while (list.children.length > others.length) list.children[others.length].remove();
  others.forEach((well, i) => {
    const item = /** @type {HTMLElement} */ (list.children[i] || add(list, "span"));
    item.dataset.name = well.sample.well;
    drawWell(/** @type {HTMLElement} */ (item.firstElementChild || add(item, "a")), well, shareOf, colour);
  });
  const range = levels.length ? `, from ${d3.format(".3~r")(least)} (light) to ${d3.format(".3~r")(most)} (dark)` : "";
  one("#plate .legend").textContent = colour
    ? `● detected${range}; c may be carry-over; – not detected; ? undecided; ✕ inject again.`
    : "✓ sound, ✕ inject again, · not checked by a standard or by recurring ions.";
  tellOfWell(document.activeElement);
}

/** @param {EventTarget | null} cell */
function tellOfWell(cell) {
  if (cell instanceof HTMLElement && cell.matches(".well[aria-label]")) one("#well-note").textContent = cell.title;
}

/** @param {KeyboardEvent} event */
function stepThroughWells(event) {
  const columns = Number(one("#plate .grid").dataset.columns);
  /** @type {Record<string, number>} */
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns };
  const cells = plateCells(0, columns);
  const step = steps[event.key];
  let index = cells.findIndex((cell) => cell === event.target);
  if (!step || index < 0) return;
  event.preventDefault();
  do index += step; while (cells[index] && !cells[index].title);
  if (cells[index]) cells[index].focus();
}
