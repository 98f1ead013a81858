// The plots over many runs: the control chart of drift, and a target's curve.
"use strict";

// Only the latest so many points can be pointed at, which keeps a long campaign quick to draw.
const mostMarkedWells = 2000;

/** @param {Injection} well @returns {number | undefined} That of its standard, or else of its recurring ions. */
function deviationOf(well) {
  return well.deviation_percent === undefined ? well.shift_percent : well.deviation_percent;
}

/** @param {Injection[]} wells @returns {boolean} */
function hasControlChart(wells) {
  return wells.length > 1 && wells.some((well) => deviationOf(well) !== undefined);
}

/** @param {Injection} well @returns {string} */
function seriesOf(well) {
  return [well.sample.cartridge, polarityOf(well)].filter(Boolean).join(", ") || "all";
}

/** @param {Injection} well @returns {string} */
function deviationInWords(well) {
  const { plate, well: place, name } = well.sample;
  const measured = [
    well.deviation_percent !== undefined && `standard ${signed(well.deviation_percent)}%`,
    well.shift_percent !== undefined && `${well.recurring_ions} recurring ions ${signed(well.shift_percent)}%`];
  const where = place ? `${plate} ${place}`.trim() : name;
  return `${where} (${seriesOf(well)}): ${measured.filter(Boolean).join(", ") || "not measured"}`;
}

/** @param {Injection[]} wells of one series @returns {string} What their deviations are from. */
function referenceOf(wells) {
  const last = wells.filter((well) => well.usual_ccs_a2 !== undefined).pop();
  const recur = wells.some((well) => well.shift_percent !== undefined);
  if (!last) return recur ? "recurring ions against their usual CCS" : "not measured";
  const reference = `${last.usual_is_stated ? "stated" : "usual"} ${fixed(last.usual_ccs_a2, 2)} Å²`;
  return `internal standard against its ${reference}${recur ? ", with the recurring ions as a line" : ""}`;
}

/** @param {Injection[]} wells */
function drawControlChart(wells) {
  const shown = hasControlChart(wells);
  const parent = section("chart", shown);
  if (!shown) return;
  const reach = 1.25 * d3.max(wells, (/** @type {Injection} */ well) =>
    Math.max(well.limit_percent, Math.abs(well.deviation_percent || 0), Math.abs(well.shift_percent || 0)));
  const plot = new Plot(parent, "Injection", [0, Math.max(10, wells.length + 1)], "CCS deviation (%)", [-reach, reach]);
  const marks = wells.map((well, i) => {
    const deviation = deviationOf(well);
    const at = /** @type {Point} */ ([i + 1, deviation === undefined ? -0.95 * reach : deviation]);
    return { well, measured: deviation !== undefined, at };
  });
  plot.rule("y", 0);
  for (const sign of [-1, 1]) {
    /** @type {Point[]} */
    const limit = marks.map(({ well, at }) => [at[0], sign * well.limit_percent]);
    plot.line([[0, limit[0][1]], ...limit, [plot.x.domain()[1], limit[limit.length - 1][1]]], colours.red)
      .attr("stroke-width", 1).attr("stroke-dasharray", "4 3");
  }
  const names = [...new Set(wells.map(seriesOf))];
  const colourOf = d3.scaleOrdinal([colours.blue, colours.orange, ...d3.schemeDark2]).domain(names);
  for (const name of names) {
    const own = marks.filter(({ well }) => seriesOf(well) === name);
    plot.line(own.filter(({ well }) => well.shift_percent !== undefined).map(({ well, at }) => [at[0], well.shift_percent || 0]),
      colourOf(name)).attr("stroke-width", 0.7);
    const older = own.filter(({ at, measured }) => measured && at[0] <= wells.length - mostMarkedWells);
    plot.dots(older.map(({ at }) => at), colourOf(name), 4);
    const legend = add(parent, "p", "", "note series");
    add(legend, "b", "● ").style.color = colourOf(name);
    add(legend, "span", `${name}: ${referenceOf(own.map(({ well }) => well))}`);
  }
  for (const { well, at, measured } of marks.slice(-mostMarkedWells)) {
    const colour = colourOf(seriesOf(well));
    const mark = plot.area.append("circle").attr("transform", `translate(${plot.at(at)})`).attr("r", 2.5)
      .attr("stroke", colour).attr("fill", measured ? colour : "white");
    mark.append("title").text(deviationInWords(well));
    if (!embedded) mark.style("cursor", "pointer").on("click", () => setChoice({ run: addressOf(well) }));
  }
  const unmeasured = marks.some(({ measured }) => !measured) ? " Open points at the bottom were not measured." : "";
  add(parent, "p", `The limits are ±${wells[wells.length - 1].limit_percent}%.${unmeasured}`, "note");
}

/**
 * That of the target which colours the plate, or else of the first.
 * @param {Campaign | undefined} campaign @param {Injection | undefined} well one of the plate on show
 * @param {string | undefined} colour
 */
function drawAmountCurve(campaign, well, colour) {
  const serving = (campaign && well ? campaign.curves : []).filter((curve) => well && curve.polarity === well.polarity &&
    curve.cartridge === well.sample.cartridge && (curve.plate === well.sample.plate || curve.plate === ""));
  const target = colour || (serving[0] || {}).target;
  const curve = serving.filter((each) => each.target === target).sort((a, b) => b.plate.length - a.plate.length)[0];
  const parent = section("amount-curve", curve !== undefined);
  if (!campaign || !well || !curve) return;
  one("#amount-curve h2").textContent = `Curve of ${curve.target}`;
  const [c0, c1, c2] = curve.coefficients;
  if (c1 === undefined) return void add(parent, "p", `There is none: ${curve.note}.`, "note");

  // Standards are spread over decades, so both axes are logarithms.
  const measured = curve.points.filter((point) => point.response > 0);
  /** @param {boolean} used @returns {Point[]} */
  const points = (used) => measured.filter((point) => point.used === used)
    .map((point) => [Math.log10(point.concentration), Math.log10(point.response)]);
  const all = [...points(true), ...points(false)];
  const response = curve.quantitation.standard ? `ratio to ${curve.quantitation.standard}` : "intensity";
  const plot = new Plot(parent, `log₁₀ concentration ${curve.unit && `(${curve.unit})`}`, rangeOf(all.map((at) => at[0]), 1),
    `log₁₀ ${response}`, rangeOf(all.map((at) => at[1]), 1));
  plot.line(d3.range(41).map((/** @type {number} */ i) => curve.lowest * (curve.highest / curve.lowest) ** (i / 40))
    .map((/** @type {number} */ x) => [Math.log10(x), Math.log10(c0 + c1 * x + c2 * x * x)])
    .filter((/** @type {Point} */ at) => Number.isFinite(at[1])), colours.grey);
  plot.dots(points(true));
  plot.crosses(points(false), colours.red);
  const figure = d3.format(".3~r");
  const score = campaign.plates.find((each) => each.target === target && each.plate === well.sample.plate &&
    each.cartridge === curve.cartridge && each.polarity === curve.polarity);
  const facts = [`R² ${fixed(curve.r_squared, 4)}`, `LOD ${figure(curve.lod)} ${curve.unit}`,
    `LOQ ${figure(curve.loq)} ${curve.unit}`, score && score.z_prime !== undefined && `Z′ ${fixed(score.z_prime, 2)}`,
    points(false).length && "crosses are left out", curve.note];
  add(parent, "p", facts.filter(Boolean).join(" · "), "note");
}
