// Which stretch of a run the heat maps show: a time on the total ion current, or a field.
"use strict";

const framesOfLongRun = 20;
const framesInMap = 8;
const roundingS = 1e-6;

/** @returns {boolean} */
function isLongRun() {
  const { results } = view;
  return !!results && !results.stepped && (results.chromatographic || results.frames >= framesOfLongRun);
}

/**
 * The step that the user picked, or else the one in hand, or else the one in which the chosen ion or
 * the results were measured.
 * @param {Results} results @param {number} picked @param {Row | undefined} chosen @returns {Step | undefined}
 */
function stepShown(results, picked, chosen) {
  const held = results.chromatographic ? [] : results.steps.filter((step) => step.held);
  const numbers = [picked, results.reach && results.reach.step, chosen && chosen.step,
    !results.reach && d3.max(results.rows, (/** @type {Row} */ row) => row.step)];
  return numbers.map((number) => held.find((step) => step.number === number)).find(Boolean) || held[held.length - 1];
}

/**
 * In s.
 * @returns {number[] | undefined}
 */
function timeChosen() {
  return numbersIn(view.choice.time, 2);
}

/** @param {Row} row @param {number[] | undefined} time @returns {boolean} */
function elutesIn({ elution }, time) {
  return !time || !elution || (elution.retention_s >= time[0] && elution.retention_s <= time[1]);
}

/**
 * From the start of one frame to that of the next, in s.
 * @returns {number}
 */
function framePeriod() {
  const steps = view.results ? view.results.steps : [];
  return d3.median(steps, (/** @type {Step} */ step) => (step.end_s - step.start_s) / step.frames) || 0;
}

/**
 * The frames of the step on show, or those that overlap a time within it. The daemon goes by the
 * times at which frames start.
 * @param {number[] | undefined} time @returns {Span}
 */
function framesOf(time) {
  const { results, step } = view;
  const span = time && { from_s: time[0] - framePeriod() + roundingS, to_s: time[1] };
  if (!results || !step) return span || {};
  const next = results.steps[step.number];
  const from_s = step.start_s - roundingS;
  const to_s = Math.max(step.start_s + roundingS, Math.min(step.end_s, next ? next.start_s : Infinity) - roundingS);
  /** @param {number} seconds */
  const inStep = (seconds) => Math.min(Math.max(seconds, from_s), to_s);
  return span ? { from_s: inStep(span.from_s), to_s: inStep(span.to_s) } : { from_s, to_s };
}

/**
 * What to ask for the frames on show by. An injection or a polarity has an address once it is stored.
 * @param {Run} run @returns {string}
 */
function framesAddress(run) {
  return view.results && view.results.revision > 0 ? view.address : run.id;
}

/**
 * The time that the user picked, or else the chosen ion's, or else the latest.
 * @returns {number[] | undefined}
 */
function timeOfMap() {
  const { results, chosen, step } = view;
  if (timeChosen()) return timeChosen();
  if (chosen && chosen.elution) return [chosen.elution.start_s, chosen.elution.end_s];
  if (!results || results.revision > 0 || !step || step.frames <= framesInMap) return undefined;
  return [step.end_s - (framesInMap - 0.5) * framePeriod(), step.end_s];
}

/** @param {Step} step @returns {string} */
function fieldOf({ conditions, number }) {
  if (conditions.field_v_per_cm !== undefined) return `${fixed(conditions.field_v_per_cm, 2)} V/cm`;
  return conditions.drift_voltage_v === undefined ? `step ${number}` : `${fixed(conditions.drift_voltage_v, 0)} V`;
}

function drawFieldChoice() {
  const { results, step } = view;
  const steps = results && results.stepped ? results.steps.filter(({ held }) => held) : [];
  drawList("#fields", steps.map((each) => [String(each.number), `Step ${each.number}: ${fieldOf(each)}`]),
    String(step && step.number), (field) => setChoice({ field }));
}

/**
 * Of an injection, only its own, so that no time can be chosen outside it.
 * @returns {Extracted | undefined}
 */
function currentShown() {
  const { run, results, address } = view;
  if (!run || !results || !isLongRun()) return undefined;
  if (embedded) return hasPictures(embedded) ? embedded.extract : undefined;
  const request = { region: { run: framesAddress(run), highest_mz: 1e9, ...framesOf(undefined) }, most_frames: 300, raw: true };
  return follow("current", { subject: address, version: [results.frames, request.region.run], restMs: 5000,
    fetch: async () => (await ask({ extract: request })).extract }).value;
}

/** @param {Extracted | undefined} current @param {Extracted | undefined} trace the chosen ion's */
function drawCurrent(current, trace) {
  const parent = one("#current");
  parent.textContent = "";
  // Its room is kept from the start, so that the page does not move when it comes.
  parent.style.minHeight = isLongRun() ? "176px" : "";
  if (!current || current.time_s.length < 2) return;
  /** @type {Point[]} */
  const points = d3.zip(current.time_s, current.chromatogram);
  const range = countsRange(points);
  const [first, last] = d3.extent(current.time_s);
  // The points are the frames' middles.
  const measuredFrom = d3.min(view.results ? view.results.steps : [], (/** @type {Step} */ step) => step.start_s);
  const start = measuredFrom < first ? measuredFrom : first - framePeriod() / 2;
  const plot = new Plot(parent, "Time (s)", [start, last + framePeriod() / 2], "Total ion current", range, 150);
  plot.line(points).attr("class", "current");
  if (trace) {
    const scale = range[1] / countsRange(d3.zip(trace.time_s, trace.chromatogram))[1];
    plot.line(d3.zip(trace.time_s, trace.chromatogram.map((counts) => scale * counts)), colours.orange).attr("class", "trace");
  }
  if (view.chosen && view.chosen.elution) plot.rule("x", view.chosen.elution.retention_s, colours.orange);
  if (embedded && !(view.results && view.results.chromatographic)) return;
  const brush = d3.brushX().extent([[0, 0], [plot.width, plot.height]]);
  const time = timeChosen();
  const selector = plot.frame.append("g").call(brush).call(brush.move, time ? time.map(plot.x) : null);
  brush.on("end", () =>
    setChoice({ time: d3.event.selection ? textOfNumbers(d3.event.selection.map(plot.x.invert)) : undefined }));
  selector.call(brush);
  add(parent, "p", `Drag to choose a time.${trace ? " Orange is the chosen ion, scaled to fit." : ""}`, "note");
}
