// The table of ions. Only the rows in sight are in the document, so any number scroll smoothly.
"use strict";

/** A narrow table gives each ion's name and notes lines of their own. @returns {boolean} */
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
 * @typedef {{title: string, width?: number, key: (row: Row) => number | string | undefined,
 *   text: (row: Row) => string}} Column
 * @returns {Column[]}
 */
function ionColumns() {
  /** @type {(title: string, width: number, key: (row: Row) => number | undefined, digits: number) => Column} */
  const numeric = (title, width, key, digits) => ({ title, width, key, text: (row) => fixed(key(row), digits) });
  const eluting = view.results && view.results.chromatographic;
  const narrow = narrowTable();
  const named = view.results && view.results.rows.some(nameOf);
  /** @type {Column[]} */
  const columns = [
    numeric("m/z", narrow ? 84 : 100, (row) => row.mz, 4),
    numeric(narrow ? "z" : "Charge", narrow ? 34 : 85, (row) => row.charge || undefined, 0),
    { title: "CCS (Å²)", width: narrow ? 116 : 140, key: (row) => row.ccs_a2,
      text: (row) => row.ccs_a2 === undefined ? "" : `${fixed(row.ccs_a2, 2)} ± ${fixed(row.ccs_sd_a2, 2)}` },
    ...(narrow ? [numeric("Counts", 84, (row) => row.intensity || undefined, 0)] : []),
    numeric("Confidence", 115, (row) => row.confidence, 2),
    { title: "Quality", width: 90, key: (row) => qualityRanks[row.quality], text: (row) => row.quality },
    ...(eluting ? [numeric("Retention (s)", 130, (row) => row.elution && row.elution.retention_s, 1)] : []),
    view.results && view.results.setting.ramp ? numeric("1/K₀ (V s/cm²)", 140, (row) => row.inverse_k0, 4)
      : numeric("Arrival (ms)", 120, (row) => row.arrival_ms, 3),
    numeric("Counts", 110, (row) => row.intensity || undefined, 0),
    { title: "Name", key: (row) => nameOf(row) || undefined, text: nameOf },
    { title: "Notes", key: (row) => notesOf(row) || undefined, text: notesOf },
  ];
  return narrow ? columns.slice(0, 4) : columns.filter((column) => named || column.title !== "Name");
}

const ionTable = { sortedBy: "Counts", rising: false, rows: /** @type {Row[]} */ ([]) };

function drawVisibleRows() {
  const scroller = one("#scroller");
  const body = one("#scroller tbody");
  const top = scroller.scrollTop;
  const first = Math.max(0, Math.min(Math.floor(top / rowHeight()) - 10, ionTable.rows.length - 40));
  const rows = ionTable.rows.slice(first, first + 40);
  const columns = ionColumns();
  const [narrow, height] = [narrowTable(), rowHeight()];
  body.textContent = "";
  add(body, "tr").style.height = `${first * rowHeight()}px`;
  for (const row of rows) {
    const line = add(body, "tr", "", row === view.chosen ? "ion chosen" : "ion");
    // A click would be lost if the row were drawn anew between press and release.
    line.onpointerdown = () => choose(row);
    line.style.height = `${height}px`;
    for (const column of columns) {
      const text = column.text(row);
      if (column.width) add(line, "td", text, "number");
      else add(add(line, "td", "", "words"), "div", text).title = text;
    }
    if (!narrow) continue;
    add(line.children[0], "small", nameOf(row), "name");
    const notes = [row.quality, notesOf(row)].filter(Boolean).join(": ");
    add(line.children[0], "small", notes, nameOf(row) ? "" : "long").title = notes;
  }
  add(body, "tr").style.height = `${(ionTable.rows.length - first - rows.length) * rowHeight()}px`;
  scroller.scrollTop = top;
}

function drawIonTable() {
  const columns = ionColumns();
  const head = one("#scroller thead tr");
  head.textContent = "";
  one("#scroller").className = narrowTable() ? "narrow" : "";
  for (const { title, width } of columns) {
    const arrow = ionTable.sortedBy !== title ? "" : ionTable.rising ? " ▲" : " ▼";
    const cell = add(head, "th", "", width ? "number" : "");
    if (width) cell.style.width = `${width}px`;
    if (title === "Name") cell.style.width = "15%";
    add(cell, "button", title + arrow).onclick = () => {
      ionTable.rising = ionTable.sortedBy !== title || !ionTable.rising;
      ionTable.sortedBy = title;
      drawIonTable();
    };
  }

  const all = view.results ? view.results.rows : [];
  const sought = /** @type {HTMLInputElement} */ (one("#search")).value.trim().toLowerCase();
  const { key } = columns.find((column) => column.title === ionTable.sortedBy) || columns[0];
  const order = ionTable.rising ? d3.ascending : d3.descending;
  ionTable.rows = all.filter(inTimeChosen)
    .filter((row) => !sought || fixed(row.mz, 4).startsWith(sought) || row.quality === sought ||
      `${nameOf(row)} ${notesOf(row)}`.toLowerCase().includes(sought))
    .map((row) => ({ row, value: key(row) }))
    .sort((a, b) => Number(a.value === undefined) - Number(b.value === undefined) || order(a.value, b.value))
    .map(({ row }) => row);
  one("#count").textContent = sought || view.time ? `${ionTable.rows.length} of ${all.length}` : `${all.length}`;
  drawVisibleRows();
}

/** @param {KeyboardEvent} event */
function stepThroughIons(event) {
  if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
  event.preventDefault();
  const index = (view.chosen ? ionTable.rows.indexOf(view.chosen) : -1) + (event.key === "ArrowDown" ? 1 : -1);
  one("#scroller").scrollTop = (index - 3) * rowHeight();
  choose(ionTable.rows[index]);
}

/**
 * A spreadsheet must not run it.
 * @param {string | number | undefined} value @returns {string}
 */
function csvCell(value) {
  if (typeof value !== "string") return value === undefined ? "" : String(value);
  return `"${value.replace(/^(?=\s*[=+\-@])/, "'").replace(/"/g, '""')}"`;
}

/** @param {Results} results @returns {string} */
function csvOf(results) {
  const lines = results.rows.map((row) => [
    results.sample.name, row.mz, row.charge || undefined, row.arrival_ms, row.intensity, row.ccs_a2, row.ccs_sd_a2,
    row.ccs_a2 === undefined ? "" : results.method, row.target && row.target.name,
    row.target && row.target.adduct, row.match, row.flags.join(";"), row.reason || results.reason,
    row.elution && row.elution.retention_s, results.revision, row.confidence,
    row.runner_up_charge || undefined, row.parent_mz, row.quality, row.inverse_k0,
  ].map(csvCell).join(","));
  const header = "run,mz,charge,arrival_ms,intensity,ccs_a2,ccs_sd_a2,method,target,adduct,match,flags," +
    "reason,retention_s,revision,confidence,runner_up_charge,parent_mz,quality,inverse_k0";
  return [header, ...lines, ""].join("\n");
}

function downloadIons() {
  if (!view.results) return;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csvOf(view.results)], { type: "text/csv" }));
  link.download = `run-${view.results.run_id}.csv`;
  link.click();
}
