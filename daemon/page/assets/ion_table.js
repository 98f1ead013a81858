// The table of ions. Only the rows in sight are in the document, so any number scroll smoothly.
"use strict";

/**
 * A narrow table gives each ion's name and notes lines of their own.
 * @returns {boolean}
 */
function narrowTable() {
  return one("#scroller").clientWidth < 900;
}

/** @returns {number} */
function rowHeight() {
  return narrowTable() ? 56 : 26;
}

/** @type {Object<string, string>} */
const flagWords = {
  saturated: "clipped, and repaired",
  all_isotopes_saturated: "every isotope clipped",
  charge_assumed: "charge assumed",
  monoisotope_uncertain: "first isotope uncertain",
  overlapped: "overlaps a conformer",
  broad: "broad peak",
  extrapolated: "outside the calibrants' range",
  field_corrected: "corrected for the field",
  conditions_missing: "conditions not known",
  incomplete_run: "frames are missing",
  weak_peaks_dropped: "weak peaks were left out",
  field_skipped: "a field left out",
  ambiguous: "peaks could belong to another ion",
  length_scaled: "scaled to the effective length",
  alert: "made under an alert",
  elution_cut_off: "peak cut off in time",
  background: "always there",
  unresolved: "isotopes run together",
  field_unchecked: "field not compared with the calibration's",
  foreign_calibration: "calibration is old or from another instrument",
  name_assumed: "sample named by its place in the order",
  name_unknown: "its well is in doubt",
  ccs_mismatch: "not the CCS that the target states",
  ccs_unchecked: "named by m/z alone",
  isomer_uncertain: "another target fits nearly as well",
  undecoded: "multiplexed, but not decoded",
  standard_off: "the internal standard or the recurring ions are off",
  calibration_uncertain: "the calibrations around it disagree",
  unlike_calibrants: "no calibrant has its charge, or its size for its mass",
  calibrant_charge_assumed: "the calibrants' charge is assumed",
  may_be_background: "may be background, or another ion's isotope",
};

/** @type {Object<string, number>} */
const qualityRanks = { good: 1, check: 2, poor: 3 };

/** @param {Row} row @returns {string} */
function notesOf(row) {
  const parent = row.parent_mz === undefined ? "" : `, from m/z ${fixed(row.parent_mz, 4)}`;
  /** @type {Object<string, string>} */
  const own = {
    charge_uncertain: `charge may be ${row.runner_up_charge}`,
    // Without a CCS, the reason says so.
    formed_after_tube: row.reason ? "" : `probably formed after the tube${parent}`,
  };
  const words = row.flags.map((flag) => flag in own ? own[flag] : flagWords[flag] || flag.replace(/_/g, " "));
  return [...words, row.reason].filter(Boolean).join("; ");
}

/**
 * @param {string} title @param {number} width @param {(row: Row) => number | undefined} key @param {number} digits
 * @returns {Column}
 */
function numberColumn(title, width, key, digits) {
  return { title, width, key, text: (row) => fixed(key(row), digits) };
}

/**
 * By the names that the address sorts by.
 * @type {Record<string, Column>}
 */
const ionColumns = {
  mz: numberColumn("m/z", 100, (row) => row.mz, 4),
  charge: numberColumn("Charge", 85, (row) => row.charge || undefined, 0),
  ccs_a2: { title: "CCS (Å²)", width: 140, key: (row) => row.ccs_a2,
    text: (row) => row.ccs_a2 === undefined ? "" : `${fixed(row.ccs_a2, 2)} ± ${fixed(row.ccs_sd_a2, 2)}` },
  confidence: numberColumn("Confidence", 115, (row) => row.confidence, 2),
  quality: { title: "Quality", width: 90, key: (row) => qualityRanks[row.quality], text: (row) => row.quality },
  retention_s: numberColumn("Retention (s)", 130, (row) => row.elution && row.elution.retention_s, 1),
  inverse_k0: numberColumn("1/K₀ (V s/cm²)", 140, (row) => row.inverse_k0, 4),
  arrival_ms: numberColumn("Arrival (ms)", 120, (row) => row.arrival_ms, 3),
  intensity: numberColumn("Counts", 110, (row) => row.intensity || undefined, 0),
  name: { title: "Name", key: (row) => nameOf(row) || undefined, text: nameOf },
  notes: { title: "Notes", key: (row) => notesOf(row) || undefined, text: notesOf },
};

/** @returns {[string, Column][]} */
function columnsShown() {
  const { results } = view;
  if (narrowTable()) {
    return Object.entries({ mz: 84, charge: 34, ccs_a2: 116, intensity: 84 })
      .map(([name, width]) => [name, { ...ionColumns[name], width, ...(name === "charge" && { title: "z" }) }]);
  }
  const absent = [!(results && results.chromatographic) && "retention_s", !(results && results.rows.some(nameOf)) && "name",
    results && results.setting.ramp ? "arrival_ms" : "inverse_k0"];
  return Object.entries(ionColumns).filter(([name]) => !absent.includes(name));
}

/**
 * A minus before the column's name means falling.
 * @param {Choice} wanted @returns {{name: string, rising: boolean}}
 */
function orderOf({ sort = "" }) {
  const name = sort.replace(/^-/, "");
  return Object.keys(ionColumns).includes(name) ? { name, rising: name === sort } : { name: "intensity", rising: false };
}

/**
 * A number finds the m/z that begin so, that round to it, or that are within 20 ppm of it.
 * @param {string} sought @returns {(row: Row) => boolean}
 */
function searchFor(sought) {
  const [number, decimals = ""] = sought.replace(",", ".").match(/^\d+(?:\.(\d*))?$/) || [];
  const mz = Number(number);
  const last = 10 ** -decimals.length;
  return (row) => (row.mz > mz - last / 2 && row.mz < mz + last) || sameMz(row.mz, mz) || row.quality === sought ||
    (!!number && !decimals && fixed(row.mz, 4).startsWith(number)) ||
    `${nameOf(row)} ${notesOf(row)} ${row.flags.join(" ")}`.toLowerCase().includes(sought);
}

/**
 * The rows that the search and the time leave, in order.
 * @param {Row[]} rows @param {Choice} wanted @returns {Row[]}
 */
function arranged(rows, wanted) {
  const sought = (wanted.find || "").trim().toLowerCase();
  const time = numbersIn(wanted.time, 2);
  const { name, rising } = orderOf(wanted);
  const order = rising ? d3.ascending : d3.descending;
  return rows.filter((row) => elutesIn(row, time)).filter(sought ? searchFor(sought) : Boolean)
    .map((row) => ({ row, value: ionColumns[name].key(row) }))
    .sort((a, b) => Number(a.value === undefined) - Number(b.value === undefined) || order(a.value, b.value) || 0)
    .map(({ row }) => row);
}

/** @returns {Row[]} */
function rowsInTable() {
  const { results, choice: here } = view;
  return remembered("rows", [results, here.find, here.sort, here.time], () => arranged(results ? results.rows : [], here));
}

function drawVisibleRows() {
  const all = rowsInTable();
  // All is measured before any row is taken away, or the browser would scroll an empty table to its top.
  const [columns, narrow, height] = [columnsShown(), narrowTable(), rowHeight()];
  const first = Math.max(0, Math.min(Math.floor(one("#scroller").scrollTop / height) - 10, all.length - 40));
  const rows = all.slice(first, first + 40);
  const body = one("#scroller tbody");
  body.textContent = "";
  add(body, "tr").style.height = `${first * height}px`;
  for (const row of rows) {
    const line = add(body, "tr", "", row === view.chosen ? "ion chosen" : "ion");
    line.onclick = () => choose(row);
    line.style.height = `${height}px`;
    for (const [, column] of columns) {
      const text = column.text(row);
      if (column.width) add(line, "td", text, "number");
      else add(add(line, "td", "", "words"), "div", text).title = text;
    }
    if (!narrow) continue;
    add(line.children[0], "small", nameOf(row), "name");
    const notes = [row.quality, notesOf(row)].filter(Boolean).join(": ");
    add(line.children[0], "small", notes, nameOf(row) ? "" : "long").title = notes;
  }
  add(body, "tr").style.height = `${(all.length - first - rows.length) * height}px`;
}

function drawIonTable() {
  const columns = columnsShown();
  const head = one("#scroller thead tr");
  one("#scroller").className = narrowTable() ? "narrow" : "";
  remembered("columns", columns.map(([, { title }]) => title), () => {
    head.textContent = "";
    for (const [name, { title, width }] of columns) {
      const cell = add(head, "th", "", width ? "number" : "");
      cell.style.width = width ? `${width}px` : name === "name" ? "15%" : "";
      add(cell, "button", title).onclick = () => {
        const before = orderOf(choice);
        setChoice({ sort: before.name === name && before.rising ? `-${name}` : name });
      };
    }
  });
  const order = orderOf(view.choice);
  columns.forEach(([name], i) =>
    head.children[i].setAttribute("aria-sort", name !== order.name ? "none" : order.rising ? "ascending" : "descending"));
  const [shown, all] = [rowsInTable().length, view.results ? view.results.rows.length : 0];
  one("#count").textContent = shown < all ? `${shown} of ${all}` : `${all}`;
  drawVisibleRows();
}

/** @param {KeyboardEvent} event */
function stepThroughIons(event) {
  if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
  event.preventDefault();
  const rows = rowsInTable();
  const index = (view.chosen ? rows.indexOf(view.chosen) : -1) + (event.key === "ArrowDown" ? 1 : -1);
  one("#scroller").scrollTop = (index - 3) * rowHeight();
  choose(rows[index], true);
}
