// The chosen ion: its arrival time distribution, isotopes, elution, fragments and names.
"use strict";

/**
 * The m/z of the isotope so many nominal masses above the monoisotopic one.
 * @param {Row} row @param {number} place @returns {number}
 */
function isotopeMz(row, place) {
  return row.mz + place * 1.0029 / (row.charge || 1);
}

/**
 * @param {HTMLElement} parent @param {string} label @param {Point[]} points @param {Point} range
 * @returns {Plot}
 */
function countsPlot(parent, label, points, range) {
  return new Plot(parent, label, range, "Counts", [0, 1.05 * (d3.max(points, (/** @type {Point} */ p) => p[1]) || 1)], 150);
}

/** @param {HTMLElement} parent @param {Row} row */
function drawNames(parent, row) {
  if (row.candidates.length) {
    const table = add(parent, "table");
    const head = add(table, "tr");
    for (const title of ["Candidate", "ppm", "CCS (%)", ""]) add(head, "th", title);
    for (const candidate of row.candidates.slice(0, 8)) {
      const line = add(table, "tr", "", candidate.ruled_out ? "note" : "");
      add(line, "td", `${candidate.name} ${candidate.adduct}`).title = candidate.library;
      for (const text of [fixed(candidate.mass_error_ppm, 1), fixed(candidate.ccs_error_percent, 2),
        candidate.ruled_out ? "ruled out" : ""]) add(line, "td", text).style.whiteSpace = "nowrap";
    }
  }
  if (row.classes.length) {
    const names = row.classes.slice(0, 5).map((each) => `${each.name} (${fixed(each.distance_percent, 1)}%)`);
    add(parent, "p", `Within the band of: ${names.join(", ")}`, "note");
  }
}

function drawIonDetail() {
  const row = view.chosen;
  const parent = section("detail", true);
  one("#detail h2").textContent = row ? `m/z ${fixed(row.mz, 4)}, charge ${row.charge || "unknown"} ${nameOf(row)}` : "Ion";
  if (!row) return void add(parent, "p", "Click an ion to see its peak and isotopes.", "note");
  const arrival = row.arrival_ms;
  if (arrival === undefined) return void add(parent, "p", `Not found: ${row.reason}`, "note");

  const { mobilogram, chromatogram } = view.extracts;
  const reach = 4 * row.fwhm_ms;
  /** @type {Point[]} */
  const fitted = d3.range(-reach, reach, reach / 40)
    .map((/** @type {number} */ ms) => [arrival + ms, row.intensity * 2 ** (-4 * (ms / row.fwhm_ms) ** 2)]);
  /** @type {Point[]} */
  const measured = mobilogram ? mobilogram.mobilogram.map((counts, scan) => [scan * mobilogram.scan_period_ms, counts]) : [];
  const near = measured.filter((point) => Math.abs(point[0] - arrival) < reach);
  const plot = countsPlot(parent, "Arrival time (ms)", near.length ? near : fitted, [arrival - reach, arrival + reach]);
  plot.line(near.length ? measured : fitted).attr("class", near.length ? "measured" : "fitted");
  plot.rule("x", arrival, colours.orange);
  if (!near.length) add(parent, "p", "This is the fitted peak, and not the measured one.", "note");

  /** @type {Point[]} */
  const isotopes = [...row.lighter_isotopes].reverse().concat(row.isotopes)
    .map((counts, i) => [isotopeMz(row, i - row.lighter_isotopes.length), counts]);
  const lightest = isotopeMz(row, -row.lighter_isotopes.length);
  countsPlot(parent, "Isotopes (m/z)", isotopes, [lightest - 0.5, isotopeMz(row, row.isotopes.length + 0.5)]).sticks(isotopes);
  if (chromatogram && row.elution) {
    /** @type {Point[]} */
    const points = d3.zip(chromatogram.time_s, chromatogram.chromatogram);
    const elution = countsPlot(parent, "Retention time (s)", points, rangeOf(chromatogram.time_s));
    elution.line(points);
    elution.rule("x", row.elution.retention_s, colours.orange);
  }
  for (const spectrum of row.spectra) {
    const energy = spectrum.collision_energy_ev === undefined ? "" : ` at ${spectrum.collision_energy_ev} eV`;
    const peaks = d3.zip(spectrum.mz, spectrum.intensity);
    countsPlot(parent, `Fragments${energy} (m/z)`, peaks, [0, 1.05 * Math.max(row.mz, ...spectrum.mz)]).sticks(peaks);
  }
  drawNames(parent, row);
}

const refreshIonDetail = throttled(async () => {
  const row = view.chosen;
  if (embedded || !view.run || !row || row.arrival_ms === undefined) return;
  const mz = isotopeMz(row, row.isotopes.indexOf(Math.max(...row.isotopes)));
  const region = { run: view.run.id, lowest_mz: mz * (1 - 6e-5), highest_mz: mz * (1 + 6e-5) };
  const mobilogram = (await ask({ extract: { region: { ...region, ...timeShown() }, most_frames: 24 } })).extract;
  let chromatogram;
  if (row.elution) {
    const around = { from_s: row.elution.start_s - 30, to_s: row.elution.end_s + 30,
      earliest_ms: row.arrival_ms - row.fwhm_ms, latest_ms: row.arrival_ms + row.fwhm_ms };
    chromatogram = (await ask({ extract: { region: { ...region, ...around }, most_frames: 300 } })).extract;
  }
  if (!view.chosen || !sameIon(view.chosen, row)) return;
  view.extracts = { mobilogram, chromatogram };
  drawIonDetail();
}, 200);
