// Which stretch of a run the heat maps show: a time on the total ion current, or a field.
"use strict";

const framesOfLongRun = 20;

/** @returns {boolean} */
function isLongRun() {
  const { run, results } = view;
  return !!run && !!results && !results.stepped && (results.chromatographic || Number(run.frames) >= framesOfLongRun);
}

/**
 * The step that the user picked, or else the one in which the chosen ion or the results were measured.
 * @returns {Step | undefined}
 */
function stepShown() {
  const { results, chosen } = view;
  if (!results || results.chromatographic || (results.revision === 0 && !chosen && !view.step)) return undefined;
  const number = view.step || (chosen && chosen.step) || d3.max(results.rows, (/** @type {Row} */ row) => row.step);
  return results.steps.find((step) => step.number === number) || results.steps.find((step) => step.held);
}

/** @returns {{from_s?: number, to_s?: number}} */
function timeShown() {
  const { results, chosen, time } = view;
  if (time) return { from_s: time[0], to_s: time[1] };
  if (chosen && chosen.elution) return { from_s: chosen.elution.start_s - 3, to_s: chosen.elution.end_s };
  const step = stepShown();
  if (!results || !step) return {};
  const next = results.steps[step.number];
  return { from_s: step.start_s - 1e-6, to_s: Math.min(step.end_s, next ? next.start_s : Infinity) - 1e-6 };
}

/** @param {Step} step @returns {string} */
function fieldOf({ conditions, number }) {
  if (conditions.field_v_per_cm !== undefined) return `${fixed(conditions.field_v_per_cm, 2)} V/cm`;
  return conditions.drift_voltage_v === undefined ? `step ${number}` : `${fixed(conditions.drift_voltage_v, 0)} V`;
}

/** @param {number} frames @returns {string} */
function framesShown(frames) {
  const all = view.run ? Number(view.run.frames) : frames;
  return frames < all ? `${frames} of the run's ${all} frames` : `${frames} frame${frames === 1 ? "" : "s"}`;
}

/** @returns {string} */
function whenShown() {
  const step = stepShown();
  if (step && view.results && view.results.stepped) return `, at ${fieldOf(step)}`;
  const { from_s, to_s } = timeShown();
  if (embedded || from_s === undefined || !isLongRun()) return "";
  return `, from ${fixed(Math.max(0, from_s), 1)} to ${fixed(to_s, 1)} s`;
}

/**
 * Where a row lies in the picture.
 * @param {Row} row @returns {Point}
 */
function placeShown(row) {
  const step = stepShown();
  const point = step && row.fit && row.fit.points.find((each) => each.step === step.number);
  return [row.mz, point ? point.arrival_ms : row.arrival_ms || 0];
}

function drawFieldChoice() {
  const steps = view.results && view.results.stepped ? view.results.steps.filter((step) => step.held) : [];
  drawList("#fields", steps.map((step) => [String(step.number), `Step ${step.number}: ${fieldOf(step)}`]),
    String((stepShown() || { number: 0 }).number), (value) => {
      view.step = Number(value);
      view.extracts = {};
      drawIonDetail();
      refreshIonDetail();
      refreshHeatMaps();
    });
}

/** @param {Row} row @returns {boolean} */
function inTimeChosen({ elution }) {
  return !view.time || !elution || (elution.retention_s >= view.time[0] && elution.retention_s <= view.time[1]);
}

/** @param {Point | undefined} time */
function chooseTime(time) {
  view.time = time;
  drawIonTable();
  refreshHeatMaps();
}

function drawCurrent() {
  if (view.dragging) return;
  const parent = one("#current");
  parent.textContent = "";
  const { current } = view;
  if (!current || current.time_s.length < 2 || !isLongRun()) return;
  /** @type {Point[]} */
  const points = d3.zip(current.time_s, current.chromatogram);
  const range = countsRange(points);
  const plot = new Plot(parent, "Time (s)", d3.extent(current.time_s), "Total ion current", range, 150);
  plot.line(points).attr("class", "current");
  const trace = view.extracts.chromatogram;
  if (trace) {
    const scale = range[1] / countsRange(d3.zip(trace.time_s, trace.chromatogram))[1];
    plot.line(d3.zip(trace.time_s, trace.chromatogram.map((counts) => scale * counts)), colours.orange).attr("class", "trace");
  }
  if (view.chosen && view.chosen.elution) plot.rule("x", view.chosen.elution.retention_s, colours.orange);
  if (embedded && !(view.results && view.results.chromatographic)) return;
  const brush = d3.brushX().extent([[0, 0], [plot.width, plot.height]]);
  const selector = plot.frame.append("g").call(brush).call(brush.move, view.time ? view.time.map(plot.x) : null);
  brush.on("start", () => { view.dragging = true; }).on("end", () => {
    view.dragging = false;
    chooseTime(d3.event.selection ? d3.event.selection.map(plot.x.invert) : undefined);
  });
  selector.call(brush);
  const legend = trace ? " Orange is the chosen ion, scaled to fit." : "";
  add(parent, "p", `Drag to choose a time; click for the whole run.${legend}`, "note");
}

const refreshCurrent = throttled(async () => {
  if (embedded || !view.run || !isLongRun()) return;
  const id = runAddress(view.run);
  const { extract } = await ask({ extract: { region: { run: id, highest_mz: 1e9 }, most_frames: 300, raw: true } });
  if (runAddress(view.run) !== id) return;
  view.current = extract;
  drawCurrent();
}, 5000);
