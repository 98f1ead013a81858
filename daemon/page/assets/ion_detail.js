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
  return new Plot(parent, label, range, "Counts", countsRange(points), 170);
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

/** @param {HTMLElement} parent @param {Row} row @param {Extracted | undefined} mobilogram */
function drawArrival(parent, row, mobilogram) {
  const peak = view.results && peakAt(row, view.results, view.step);
  if (!peak) return void add(parent, "p", `It was measured only in step ${row.step}.`, "note");
  const { arrival_ms: arrival, intensity } = peak;
  // A peak's width grows with its time in the tube.
  const width = row.fwhm_ms * arrival / (row.arrival_ms || arrival);
  const reach = 4 * width;
  /** @type {Point[]} */
  const fitted = !peak.measured ? [] : d3.range(-reach, reach, reach / 40)
    .map((/** @type {number} */ ms) => [arrival + ms, intensity * 2 ** (-4 * (ms / width) ** 2)]);
  /** @type {Point[]} */
  const measured = mobilogram ? mobilogram.mobilogram.map((counts, scan) => [scan * mobilogram.scan_period_ms, counts]) : [];
  const near = measured.filter((point) => Math.abs(point[0] - arrival) < reach);
  const ramp = view.results && view.results.setting.ramp;
  const plot = countsPlot(parent, mobilityLabel(ramp), near.length ? near : fitted, [arrival - reach, arrival + reach]);
  plot.numberBy("x", ramp);
  plot.line(near.length ? measured : fitted).attr("class", near.length ? "measured" : "fitted");
  plot.rule("x", arrival, colours.orange);
  if (!peak.measured) add(parent, "p", "Its line has no peak at this field. The mark is where the line passes.", "note");
  else if (!near.length) add(parent, "p", "This is the fitted peak, and not the measured one.", "note");
  if (!elutesIn(row, timeChosen())) add(parent, "p", "It elutes outside the chosen time; this is from its own.", "note");
}

/** @param {HTMLElement} parent @param {Row} row */
function drawIsotopes(parent, row) {
  /** @param {number[]} counts @returns {Point[]} */
  const placed = (counts) => counts.map((count, i) => [isotopeMz(row, i - row.lighter_isotopes.length), count]);
  const measured = placed([...row.lighter_isotopes].reverse().concat(row.isotopes));
  const fitted = placed(row.fitted_isotopes);
  const all = [...measured, ...fitted];
  const [lightest, heaviest] = d3.extent(all, (/** @type {Point} */ point) => point[0]);
  const plot = countsPlot(parent, "Isotopes (m/z)", all, [lightest - 0.5, heaviest + 0.5]);
  plot.sticks(fitted, "#f0c39e", 11).attr("class", "pattern");
  plot.sticks(measured);
  if (fitted.length) add(parent, "p", "Blue is measured; the wide bars are the fitted pattern.", "note");
}

/** @param {HTMLElement} parent @param {Row} row @param {Row["spectra"][number]} spectrum */
function drawFragments(parent, row, spectrum) {
  const energy = spectrum.collision_energy_ev === undefined ? "" : ` at ${spectrum.collision_energy_ev} eV`;
  /** @type {Point[]} */
  const peaks = d3.zip(spectrum.mz, spectrum.intensity);
  const doubtful = peaks.filter((_, i) => spectrum.score[i] < 0.5);
  const plot = countsPlot(parent, `Fragments${energy} (m/z)`, peaks, [0, 1.05 * Math.max(row.mz, ...spectrum.mz)]);
  plot.sticks(doubtful, colours.grey, 2);
  const own = peaks.filter((peak) => !doubtful.includes(peak)).sort((a, b) => b[1] - a[1]);
  plot.sticks(own, colours.blue, 2);
  for (const peak of own.slice(0, 8)) plot.caption(peak, fixed(peak[0], 2), true);
  if (doubtful.length) add(parent, "p", "Grey fragments are more likely another ion's.", "note");
}

/** @param {HTMLElement} parent @param {Row} row */
function drawFacts(parent, row) {
  const facts = [row.ccs_a2 !== undefined && `CCS ${fixed(row.ccs_a2, 2)} ± ${fixed(row.ccs_sd_a2, 2)} Å²`,
    row.quality && `quality ${row.quality}`,
    row.confidence !== undefined && `confidence ${fixed(row.confidence, 2)}`, `arrival ${fixed(row.arrival_ms, 3)} ms`,
    row.inverse_k0 !== undefined && `1/K₀ ${fixed(row.inverse_k0, 4)} V s/cm²`,
    row.elution && `retention ${fixed(row.elution.retention_s, 1)} s`,
    row.compound && `${row.compound.form} of M = ${fixed(row.compound.neutral_mass_da, 4)} Da`];
  add(parent, "p", facts.filter(Boolean).join(" · "));
  if (notesOf(row)) add(parent, "p", notesOf(row)).style.color = "var(--warn)";
}

/** @param {IonExtracts | undefined} extracts @param {Results[] | undefined} history */
function drawIonDetail(extracts, history) {
  const { chosen: row, choice: { ion } } = view;
  const parent = section("detail", true);
  one("#unchoose").hidden = !ion;
  one("#detail h2 span").textContent = row ? `m/z ${fixed(row.mz, 4)}, charge ${row.charge || "unknown"} ${nameOf(row)}` : "Ion";
  if (!row) {
    return void add(parent, "p", ion ? `The chosen ion, of m/z ${parseFloat(ion)}, is not in these results.`
      : "Click an ion to see its peak and isotopes.", "note");
  }
  if (row.arrival_ms === undefined) return void add(parent, "p", `Not found: ${row.reason}`, "note");
  drawFacts(parent, row);
  drawRelatives(parent, row);

  const panels = add(parent, "div", "", "panels");
  drawArrival(add(panels, "div"), row, extracts && extracts.mobilogram);
  drawIsotopes(add(panels, "div"), row);
  const chromatogram = extracts && extracts.chromatogram;
  if (chromatogram && row.elution) {
    /** @type {Point[]} */
    const points = d3.zip(chromatogram.time_s, chromatogram.chromatogram);
    const elution = countsPlot(add(panels, "div"), "Retention time (s)", points, rangeOf(chromatogram.time_s));
    elution.line(points);
    elution.rule("x", row.elution.retention_s, colours.orange);
  }
  for (const spectrum of row.spectra) drawFragments(add(panels, "div"), row, spectrum);
  if (history) drawHistory(panels, row, history);
  if (row.candidates.length || row.classes.length) drawNames(add(panels, "div"), row);
}

/**
 * An ion that elutes is taken from its own time, whichever is chosen.
 * @returns {IonExtracts | undefined}
 */
function extractsShown() {
  const { run, results, chosen: row, step, address, choice: { ion, time } } = view;
  if (embedded || !run || !row || row.arrival_ms === undefined) return undefined;
  const { elution } = row;
  const mz = isotopeMz(row, row.isotopes.indexOf(Math.max(...row.isotopes)));
  const strip = { run: framesAddress(run), lowest_mz: mz * (1 - 6e-5), highest_mz: mz * (1 + 6e-5) };
  const peak = { ...strip, ...framesOf(elution ? [elution.start_s, elution.end_s] : timeChosen()) };
  const around = isLongRun() && { ...strip, ...framesOf(elution && [elution.start_s - 30, elution.end_s + 30]),
    earliest_ms: row.arrival_ms - row.fwhm_ms, latest_ms: row.arrival_ms + row.fwhm_ms };
  return follow("extracts", { subject: [address, ion, step && step.number, !elution && time], version: [results], restMs: 500,
    fetch: async () => ({
      mobilogram: (await ask({ extract: { region: peak, most_frames: 24 } })).extract,
      chromatogram: around ? (await ask({ extract: { region: around, most_frames: 300 } })).extract : undefined,
    }) }).value;
}
