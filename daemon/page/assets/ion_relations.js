// The chosen ion among others: its relatives in the run, and its CCS in past runs.
"use strict";

const pastRunsShown = 200;

/** @param {Row} a @param {Row} b @returns {boolean} */
function eluteTogether(a, b) {
  return !a.elution || !b.elution || (b.elution.retention_s >= a.elution.start_s && b.elution.retention_s <= a.elution.end_s);
}

/** @param {Row} row @param {Row[]} rows @returns {[string, Row[]][]} */
function relativesOf(row, rows) {
  const others = rows.filter((other) => other !== row && other.arrival_ms !== undefined && eluteTogether(row, other));
  /** @param {Row} other */
  const together = (other) => Math.abs((other.arrival_ms || 0) - (row.arrival_ms || 0)) <= 2 * row.fwhm_ms;
  /** @param {Row} other */
  const ofCompound = ({ compound }) => !!compound && !!row.compound && compound.number === row.compound.number &&
    compound.neutral_mass_da === row.compound.neutral_mass_da;
  const drifted = [row, ...others].filter((each) => !each.flags.includes("formed_after_tube"));
  return [
    ["Parent", others.filter((other) => sameMz(other.mz, row.parent_mz) && together(other))],
    ["Formed from it after the tube", others.filter((other) => sameMz(other.parent_mz, row.mz) && together(other))],
    [drifted.includes(row) ? "Conformers" : "Drifted as itself",
      drifted.filter((other) => other !== row && sameMz(other.mz, row.mz) && other.charge === row.charge)],
    ["Same compound", others.filter((other) => ofCompound(other) && !sameMz(other.mz, row.mz))],
  ];
}

/** @param {HTMLElement} parent @param {Row} row */
function drawRelatives(parent, row) {
  for (const [title, rows] of relativesOf(row, view.results ? view.results.rows : [])) {
    if (rows.length === 0) continue;
    const line = add(parent, "p", `${title}: `, "relatives");
    for (const other of rows) {
      const form = other.compound ? ` ${other.compound.form}` : "";
      const size = other.ccs_a2 === undefined ? "" : `, ${fixed(other.ccs_a2, 1)} Å²`;
      add(line, "button", `${fixed(other.mz, 4)}${form}${size}`, "link").onclick = () => choose(other);
    }
  }
}

/** @param {HTMLElement} panels @param {Row} row @param {Results[]} history newest first */
function drawHistory(panels, row, history) {
  const { results } = view;
  const own = row.ccs_a2;
  if (!results || own === undefined) return;
  /** @param {Row} other */
  const distance = (other) => Math.abs((other.ccs_a2 || 0) - own);
  /** @type {Map<string, Row[]>} */
  const samples = new Map();
  for (const part of [...history].reverse()) {
    if (part.setting.gas !== results.setting.gas || part.setting.polarity !== results.setting.polarity) continue;
    samples.set(sampleAddress(part), [...samples.get(sampleAddress(part)) || [], ...part.rows]);
  }
  const past = [...samples].map(([address, rows]) => ({ address, nearest: rows.sort((a, b) => distance(a) - distance(b))[0] }));
  if (past.length < 2) return;
  /** @type {Point[]} */
  const points = past.map(({ nearest }, i) => [i + 1, nearest.ccs_a2 || 0]);
  const parent = add(panels, "div", "", "history");
  const range = rangeOf(points.map((point) => point[1]), own / 100);
  const plot = new Plot(parent, "Stored runs, oldest first", [0, Math.max(5, points.length + 1)], "CCS (Å²)", range, 170);
  plot.rule("y", own, colours.orange);
  plot.dots(points.filter((_, i) => past[i].nearest.flags.length === 0), colours.blue, 5);
  plot.crosses(points.filter((_, i) => past[i].nearest.flags.length > 0));
  past.forEach(({ address }, i) => address === view.address && plot.ring(points[i]));
  add(parent, "p", `The same m/z and charge within 5% of this CCS, in ${past.length} runs. Crosses have flags.`, "note");
}

/**
 * The chosen ion in the stored runs.
 * @returns {Results[] | undefined}
 */
function historyShown() {
  const { chosen: row, results, address, choice: { ion } } = view;
  if (embedded || !results || !row || row.ccs_a2 === undefined) return undefined;
  const search = { mz: row.mz, charge: row.charge, limit: pastRunsShown,
    lowest_ccs_a2: 0.95 * row.ccs_a2, highest_ccs_a2: 1.05 * row.ccs_a2 };
  return follow("history", { subject: [address, ion, row.charge], version: [results.revision], restMs: 500,
    fetch: async () => (await ask({ search })).results }).value;
}
