// Which ion is chosen, and where it arrives at a given field.
"use strict";

/** @param {number | undefined} a @param {number | undefined} b @returns {boolean} */
function sameMz(a, b) {
  return a !== undefined && b !== undefined && Math.abs(a - b) <= 2e-5 * b;
}

/** @param {Row} row @returns {number[]} Its m/z, arrival time and retention time, with 0 for none. */
function placeOfIon({ mz, arrival_ms = 0, elution }) {
  return [mz, arrival_ms, elution ? elution.retention_s : 0];
}

/** @param {Row | undefined} row @param {boolean} [passing] as for setChoice */
function choose(row, passing = false) {
  if (!row) return;
  setChoice({ ion: `${textOfNumbers(placeOfIon(row))}*${nameOf(row)}`.replace(/\*$/, ""),
    ion_id: row.ion_id ? String(row.ion_id) : undefined }, passing);
}

/**
 * Ids hold within one run. In another, or in what an earlier release stored, the ion is sought by its
 * place. Of several, it is the nearest, and the name tells apart targets that share a place.
 * @param {Row[]} rows @param {Choice} here @returns {Row | undefined}
 */
function ionChosen(rows, { ion = "", ion_id }) {
  const [, place, name] = ion.match(/([^*]*)\*?([^]*)/) || [];
  const [mz, arrival, retention] = numbersIn(place, 3) || [];
  /**
   * In ms. The ion may have been chosen at another field of a stepped run.
   * @param {Row} row @returns {number}
   */
  const lateBy = ({ arrival_ms = 0, fit }) =>
    Math.min(Math.abs(arrival_ms - arrival), ...(fit ? fit.points : []).map((point) => Math.abs(point.arrival_ms - arrival)));
  /** @param {Row} row */
  const near = (row) => (sameMz(row.mz, mz) || Math.abs(row.mz - mz) < 1e-4) &&
    (!arrival || row.arrival_ms === undefined || lateBy(row) <= row.fwhm_ms / 2) &&
    (!retention || !row.elution || (retention >= row.elution.start_s && retention <= row.elution.end_s));
  /** @param {Row} row */
  const distance = (row) =>
    Math.hypot(100 * (row.mz - mz), lateBy(row), placeOfIon(row)[2] - retention) + (nameOf(row) === name ? 0 : 0.1);
  const named = rows.filter((row) => row.ion_id > 0 && String(row.ion_id) === ion_id);
  return (named.length ? named : rows.filter(near)).sort((a, b) => distance(a) - distance(b))[0];
}

/**
 * An ion's peak in one step. Where its line has no point, or an outlier, it is where the line passes.
 * @param {Row} row @param {Results} results @param {Step | undefined} step
 * @returns {{arrival_ms: number, intensity: number, measured: boolean} | undefined} Nothing if that is not known.
 */
function peakAt({ arrival_ms, intensity, fit, step: own }, results, step) {
  if (arrival_ms === undefined) return undefined;
  if (!step || !results.stepped) return { arrival_ms, intensity, measured: true };
  if (!fit) return step.number === own ? { arrival_ms, intensity, measured: true } : undefined;
  const point = fit.points.find((each) => each.step === step.number && each.weight > 0);
  if (point) return { arrival_ms: point.arrival_ms, intensity: point.intensity, measured: true };
  /**
   * The time in the tube goes as P / (V T).
   * @param {Step} at
   */
  const slowness = ({ conditions: { pressure_torr = NaN, drift_voltage_v = NaN, temperature_c = NaN } }) =>
    pressure_torr / (drift_voltage_v * (temperature_c + 273.15));
  const [known] = fit.points;
  const inTube = (known.arrival_ms - known.residual_ms - fit.t0_ms) * slowness(step) / slowness(results.steps[known.step - 1]);
  return Number.isFinite(inTube) ? { arrival_ms: fit.t0_ms + inTube, intensity, measured: false } : undefined;
}
