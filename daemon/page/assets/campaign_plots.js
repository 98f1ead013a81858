// The plots over many runs: the internal standard's control chart, and a target's curve.
"use strict";

const wellLimitPercent = 0.5;

/** @param {Injection} well @returns {boolean} */
function hasDeviation(well) {
  return well.deviation_percent !== undefined;
}

/** @param {Injection[]} wells */
function drawControlChart(wells) {
  const measured = wells.filter(hasDeviation);
  const parent = section("chart", measured.length > 1);
  if (measured.length < 2) return;
  /** @type {Point[]} */
  const points = measured.map((well, i) => [i + 1, well.deviation_percent || 0]);
  const reach = 1.2 * Math.max(wellLimitPercent, ...points.map((point) => Math.abs(point[1])));
  const plot = new Plot(parent, "Injection", [0, Math.max(10, points.length + 1)], "CCS deviation (%)", [-reach, reach]);
  plot.rule("y", 0);
  for (const sign of [-1, 1]) plot.rule("y", sign * wellLimitPercent, colours.red);
  plot.line(points).attr("stroke-width", 0.7);
  plot.dots(points.filter((point) => Math.abs(point[1]) <= wellLimitPercent), colours.blue, 4);
  plot.crosses(points.filter((point) => Math.abs(point[1]) > wellLimitPercent), colours.red);
  add(parent, "p", `Against the first runs. Crosses are beyond ±${wellLimitPercent}%.`, "note");
}

/**
 * That of the target which colours the plate, or else of the first.
 * @param {Campaign | undefined} campaign @param {Injection | undefined} well one of the plate on show
 */
function drawAmountCurve(campaign, well) {
  const serving = (campaign && well ? campaign.curves : []).filter((curve) => well && curve.polarity === well.polarity &&
    curve.cartridge === well.sample.cartridge && (curve.plate === well.sample.plate || curve.plate === ""));
  const target = choice.colour || (serving[0] || {}).target;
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

/**
 * Under a drift alert, it stands at the top.
 * @param {boolean} first
 */
function placeChart(first) {
  if (first === one("#first").contains(one("#chart"))) return;
  first ? one("#plate").after(one("#chart")) : one("#runs").before(one("#chart"));
  drawCampaign();
}
