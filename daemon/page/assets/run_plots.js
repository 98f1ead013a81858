// The plots of one run: CCS, stepped-field lines and the conditions.
"use strict";

/** @param {Plot} plot @param {Trend} trend @param {boolean} own whether the chosen ion lies in it */
function drawBand(plot, trend, own) {
  /** @param {number[]} halves @param {number} sign @returns {Point[]} */
  const edge = (halves, sign) => trend.centre.map((centre, i) => [
    trend.lowest_mz + (trend.highest_mz - trend.lowest_mz) * i / (trend.centre.length - 1),
    centre + sign * halves[i]]);
  for (const halves of [trend.prediction, trend.confidence]) {
    plot.line([...edge(halves, 1), ...edge(halves, -1).reverse()], "none").attr("class", "band")
      .attr("fill", own ? colours.orange : colours.grey).attr("fill-opacity", 0.14)
      .append("title").text(trend.name);
  }
}

/** @param {Results | undefined} results */
function drawSizes(results) {
  const rows = results ? results.rows.filter((row) => row.ccs_a2 !== undefined) : [];
  const parent = section("sizes", rows.length > 0);
  if (!results || rows.length === 0) return;
  /** @param {Row} row @returns {Point} */
  const placeOf = (row) => [row.mz, (row.ccs_a2 || 0) / row.charge];
  const plot = new Plot(parent, "m/z", rangeOf(rows.map((row) => row.mz), 50),
    "CCS / charge (Å²)", rangeOf(rows.map((row) => placeOf(row)[1]), 20), 300);
  const own = view.chosen ? view.chosen.classes.slice(0, 2).map((each) => each.name) : [];
  const largest = results.trends.filter((trend) => !trend.subclass).sort((a, b) => b.points - a.points).slice(0, 3);
  for (const trend of results.trends) {
    if (own.includes(trend.name) || largest.includes(trend)) drawBand(plot, trend, own.includes(trend.name));
  }
  plot.dots(rows.filter((row) => !nameOf(row)).map(placeOf), colours.blue, rows.length > 1000 ? 2.5 : 4);
  plot.dots(rows.filter(nameOf).map(placeOf), colours.ink, 9);
  if (view.chosen && view.chosen.ccs_a2) plot.ring(placeOf(view.chosen));
  d3.select(plot.frame.node().ownerSVGElement).on("click", () => choose(plot.pointedAt(rows, placeOf)));
  const names = [...new Set([...own, ...largest.map((trend) => trend.name)])];
  const bands = names.length ? ` The 99% bands are those of ${names.join("; ")}.` : "";
  add(parent, "p", (rows.some(nameOf) ? "Large dots are named ions." : "") + bands, "note");
}

/** @param {Results | undefined} results */
function drawLines(results) {
  const parent = section("lines", !!results && results.stepped);
  if (!results || !results.stepped) return;
  const rows = results.rows.filter((row) => row.fit).sort((a, b) => b.intensity - a.intensity);
  const chosen = view.chosen && view.chosen.fit ? view.chosen : rows[0];
  if (!chosen || !chosen.fit) return void add(parent, "p", "Lines appear with the third field.", "note");
  /** @param {FitPoint} point @returns {number} */
  const xOf = (point) => {
    const { pressure_torr = 0, drift_voltage_v = 1 } = results.steps[point.step - 1].conditions;
    return 1000 * pressure_torr / drift_voltage_v;
  };
  /** @param {FitPoint} point @returns {Point} */
  const placeOf = (point) => [xOf(point), point.arrival_ms];
  const fits = [chosen, ...rows.slice(0, 12)].flatMap((row) => row.fit ? [row.fit] : []);
  const all = fits.flatMap((fit) => fit.points);
  const xRange = rangeOf(all.map(xOf));
  const xLabel = "Pressure / drift voltage (Torr/kV)";
  const plot = new Plot(parent, xLabel, xRange, "Arrival time (ms)", rangeOf(all.map((point) => point.arrival_ms)));
  for (const fit of fits.reverse()) {
    const own = fit === chosen.fit;
    plot.line(fit.points.map((point) => [xOf(point), point.arrival_ms - point.residual_ms]), own ? colours.orange : colours.blue);
    plot.dots(fit.points.filter((point) => point.weight > 0).map(placeOf), own ? colours.orange : colours.blue, own ? 8 : 4);
  }
  const { points, rejected } = chosen.fit;
  const outliers = points.filter((point) => point.weight === 0);
  plot.crosses([...rejected, ...outliers].map(placeOf));

  const reach = 1.2 * Math.max(0.005, ...points.map((point) => Math.abs(point.residual_ms)));
  const residuals = new Plot(parent, xLabel, xRange, "Residual (ms)", [-reach, reach], 135);
  /** @param {FitPoint} point @returns {Point} */
  const residualOf = (point) => [xOf(point), point.residual_ms];
  residuals.rule("y", 0);
  residuals.dots(points.filter((point) => point.weight > 0).map(residualOf), colours.orange);
  residuals.crosses(outliers.map(residualOf));
  add(parent, "p", `Large dots: m/z ${fixed(chosen.mz, 4)}, K₀ ${fixed(chosen.fit.k0_cm2_per_vs, 4)} cm²/(V s), ` +
    `R² ${fixed(chosen.fit.r_squared, 6)}. Grey crosses are rejected peaks of that m/z.`, "note");
}

/** @param {Results | undefined} results */
function drawConditions(results) {
  const parent = section("conditions", !!results);
  if (!results) return;
  /** @type {[keyof Conditions, string, number][]} */
  const quantities = [["field_v_per_cm", "Field (V/cm)", 0.5], ["drift_voltage_v", "Voltage (V)", 20],
    ["pressure_torr", "P (Torr)", 0.02], ["temperature_c", "T (°C)", 1]];
  const steps = results.chromatographic ? [] : results.steps;
  const [first = 0, last = 0] =
    d3.extent([...results.trace.map(({ time_s }) => time_s), ...steps.flatMap((step) => [step.start_s, step.end_s])]);
  // A sender's clock may begin before 0.
  const origin = Math.min(0, first);
  /** @type {Point} */
  const range = [first - origin, Math.max(last, first + 0.1) - origin];
  for (const [key, label, least] of quantities) {
    /** @type {Point[]} */
    const points = results.trace.flatMap(({ time_s, conditions }) => {
      const value = conditions[key];
      return value === undefined ? [] : [/** @type {Point} */ ([time_s - origin, value])];
    });
    if (points.length === 0 || (key === "drift_voltage_v" && parent.children.length > 0)) continue;
    const plot = new Plot(parent, "Time (s)", range, label, rangeOf(points.map((point) => point[1]), least), 128);
    for (const step of steps.slice(1)) plot.rule("x", step.start_s - origin);
    plot.line(points);
    if (points.length < 60) plot.dots(points, colours.blue, 5);
  }
  if (parent.children.length === 0) add(parent, "p", "The run carries no field, pressure or temperature.", "note");
  if (steps.length > 1) add(parent, "p", "Dashed lines mark the field steps.", "note");
}
