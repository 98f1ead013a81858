// Whether the calibration of the run on show can be trusted: a verdict, and the figures behind it.
"use strict";

/** @type {Record<string, string>} */
const calibrationDoubts = {
  alert: "the run was made under an alert",
  standard_off: "the internal standard or the recurring ions are off",
  calibration_uncertain: "the calibrations around the run disagree",
  foreign_calibration: "it is old, or from another instrument",
  conditions_implausible: "the run's conditions cannot be right",
};

/**
 * The results hold their calibrations as they were then. These are as they are now.
 * @param {Results} results @returns {{calibration: Calibration, weight: number}[]} The heaviest first.
 */
function calibrationsOf(results) {
  return results.calibrations.map(({ calibration, weight }) => {
    const { pinned, retired } = view.calibrations.find(({ id }) => id === calibration.id) || calibration;
    return { calibration: { ...calibration, pinned, retired }, weight };
  }).sort((a, b) => b.weight - a.weight);
}

/** @param {Calibration} calibration @param {Results} results @returns {string} */
function ageAtRun({ run_id, id, setting }, results) {
  if (setting.unix_s === undefined || results.setting.unix_s === undefined) return "";
  const age = results.setting.unix_s - setting.unix_s;
  if (id === "0" || (run_id === results.run_id && Math.abs(age) < 1)) return "";
  return `${durationOf(Math.abs(age))} ${age < 0 ? "after" : "before"} the run`;
}

/** @param {Results} results @returns {string} */
function doubtsOf({ flags }) {
  return flags.map((flag) => calibrationDoubts[flag]).filter(Boolean).join("; ");
}

/** @param {Results | undefined} results @returns {[string, string, string]} Its kind, word and detail. */
function verdictOn(results) {
  if (!results) return ["", "–", "No results yet"];
  const all = calibrationsOf(results).map(({ calibration }) => calibration);
  const doubts = doubtsOf(results);
  if (results.stepped && all.length === 0) {
    return doubts ? ["warn", "△ In doubt", `Stepped field: ${doubts}`] : ["good", "✓ Not needed", "Stepped field"];
  }
  if (results.reason || all.length === 0) return ["warn", "✕ None", results.reason];
  const calibration = all.find(({ retired }) => retired) || all.find(({ poor }) => poor) || all[0];
  const fitted = calibration.points.length > 0;
  const ofTrap = !fitted && calibration.setting.ramp !== undefined;
  const figures = [calibration.id !== "0" && `No. ${calibration.id}`,
    fitted ? `${fixed(calibration.mean_error_percent, 2)}% error` : ofTrap ? "By Mason-Schamp" : calibration.source,
    ageAtRun(calibration, results)].filter(Boolean).join(", ");
  if (calibration.retired) return ["bad", "✕ Retired", figures];
  if (calibration.poor) return ["bad", "✕ Poor", figures];
  if (doubts) return ["warn", "△ In doubt", `${figures}: ${doubts}`];
  if (!fitted) return ["", ofTrap ? "○ The instrument's" : "○ Imported", figures];
  return ["good", "✓ Good", figures];
}

/** @param {HTMLElement} parent @param {Calibration} calibration @param {number} weight @param {Results} results */
function drawOrigin(parent, calibration, weight, results) {
  const { id, run_id, source, setting: { unix_s } } = calibration;
  const line = add(parent, "p", "", "origin");
  add(line, "b", id === "0" ? "This run's own calibration" : `Calibration ${id}`);
  line.append(" from ");
  const run = addressOf(calibration);
  if (run_id === "0") line.append(source);
  else if (embedded) line.append(`run ${run}: ${source}`);
  else linkTo(add(line, "a", `run ${run}: ${source}`), { run }, "#heading");
  const facts = [unix_s !== undefined && dateOf(unix_s), ageAtRun(calibration, results),
    unix_s !== undefined && !embedded && `now ${durationOf(Math.max(0, Date.now() / 1000 - unix_s))} old`,
    weight < 1 && `weight ${fixed(100 * weight, 0)}%`, calibration.pinned && "pinned"];
  for (const fact of facts) if (fact) line.append(` · ${fact}`);
  if (calibration.retired) add(parent, "p", "It has been retired as wrong.", "doubt");
  if (calibration.poor) add(parent, "p", "It is poor: its calibrants are too far from it, or too few.", "doubt");
}

/** @param {CalibrationPoint} point @returns {string} */
function calibrantName({ calibrant }) {
  return calibrant.name || `m/z ${fixed(calibrant.mz, 2)}`;
}

/** @param {HTMLElement} parent @param {Calibration} calibration @param {boolean} stepped */
function drawCurve(parent, calibration, stepped) {
  const { ramp, gas_mass_da } = calibration.setting;
  /** @param {CalibrationPoint} point @returns {Point} */
  const placeOf = ({ calibrant, charge: fitted, arrival_ms = 0 }) => {
    const charge = fitted || calibrant.charge || 1;
    const mass = calibrant.mz * charge;
    return [arrival_ms, calibrant.ccs_a2 * Math.sqrt(mass / (mass + gas_mass_da)) / charge];
  };
  const points = calibration.points.filter((point) => point.arrival_ms !== undefined)
    .sort((a, b) => placeOf(a)[0] - placeOf(b)[0]);
  const used = points.filter((point) => point.used);
  const xRange = rangeOf(points.map((point) => placeOf(point)[0]));
  if (!stepped) {
    const plot = new Plot(parent, mobilityLabel(ramp), xRange, "Reduced CCS (Å²)",
      rangeOf(points.map((point) => placeOf(point)[1])), 240);
    plot.numberBy("x", ramp);
    plot.line(used.map((point) => [placeOf(point)[0], placeOf(point)[1] * (1 + point.residual_percent / 100)]));
    plot.dots(used.map(placeOf));
    plot.crosses(points.filter((point) => !point.used).map(placeOf));
    for (const point of points) plot.caption(placeOf(point), calibrantName(point));
  }
  const reach = 1.2 * Math.max(0.2, ...used.map((point) => Math.abs(point.residual_percent)));
  const residuals = new Plot(parent, mobilityLabel(ramp), xRange, "Residual (%)", [-reach, reach], 135);
  residuals.numberBy("x", ramp);
  residuals.rule("y", 0);
  residuals.dots(used.map((point) => [placeOf(point)[0], point.residual_percent]));
  if (stepped) for (const point of used) residuals.caption([placeOf(point)[0], point.residual_percent], calibrantName(point));
}

/** @param {HTMLElement} parent @param {Calibration} calibration */
function drawCalibrants(parent, { points, mean_error_percent, worst_error_percent }) {
  const table = add(parent, "table", "", "calibrants");
  const head = add(table, "tr");
  add(head, "th", "Calibrant");
  for (const title of ["CCS (Å²)", "Residual (%)", "Left out (%)", "m/z (ppm)"]) add(head, "th", title, "number");
  for (const point of points) {
    const line = add(table, "tr", "", point.used ? "" : "note");
    add(line, "td", calibrantName(point));
    add(line, "td", fixed(point.calibrant.ccs_a2, 2), "number");
    const figures = [signed(point.residual_percent), signed(point.left_out_percent), fixed(point.mass_error_ppm, 1)];
    if (point.used) for (const figure of figures) add(line, "td", figure, "number");
    else add(line, "td", `not used: ${point.note}`).setAttribute("colspan", "3");
  }
  add(parent, "p", `${counted(points.filter((point) => point.used).length, "calibrant")}. Leaving one out: ` +
    `${fixed(mean_error_percent, 2)}% on average, ${fixed(worst_error_percent, 2)}% at worst.`, "note");
}

/**
 * With the figures behind them, which the results' warnings and the alerts of their time give.
 * @param {HTMLElement} parent @param {Results} results
 */
function drawDoubts(parent, results) {
  add(parent, "p", `In doubt: ${doubtsOf(results)}.`, "doubt");
  const list = add(parent, "ul", "", "evidence");
  for (const warning of results.warnings) add(list, "li", warning);
  if (!results.flags.includes("alert")) return;
  for (const alert of view.alerts) {
    const later = alert.run_id === results.run_id && alert.part > results.part;
    if (!later) add(list, "li", `${alertTitle(alert)}: ${alert.evidence}`);
  }
}

/** @param {Results | undefined} results */
function drawCalibration(results) {
  setTile("calibration-state", ...verdictOn(results));
  const all = results ? calibrationsOf(results) : [];
  const parent = section("curve", all.length > 0);
  one("#to-calibration").hidden = all.length === 0;
  if (!results) return;
  if (doubtsOf(results)) drawDoubts(parent, results);
  for (const { calibration, weight } of all) {
    drawOrigin(parent, calibration, weight, results);
    if (calibration.points.length === 0) continue;
    const pair = add(parent, "div", "", "pair");
    const [plots, table] = [add(pair, "div"), add(pair, "div")];
    drawCurve(plots, calibration, results.stepped);
    drawCalibrants(table, calibration);
  }
}
