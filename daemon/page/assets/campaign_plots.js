// The plots over many runs: the internal standard's control chart, and the plate.
"use strict";

const wellLimitPercent = 0.5;

/** @param {Well[]} wells */
function drawControlChart(wells) {
  const measured = wells.filter((well) => well.deviation_percent !== undefined);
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

/** @param {Well[]} wells @param {Sample} sample */
function drawPlate(wells, sample) {
  const placed = wells.filter((well) => /^[A-P]0*[1-9]\d?$/i.test(well.sample.well));
  const plate = sample.well || placed.length === 0 ? sample.plate : placed[placed.length - 1].sample.plate;
  /** @type {Map<string, Well>} */
  const byPlace = new Map(placed.filter((well) => well.sample.plate === plate)
    .map((well) => [well.sample.well.toUpperCase().replace(/^(.)0+/, "$1"), well]));
  const parent = section("plate", byPlace.size > 0);
  if (byPlace.size === 0) return;
  one("#plate h2").textContent = `Plate ${plate}`;
  const large = [...byPlace.keys()].some((place) => place[0] > "H" || Number(place.slice(1)) > 12);
  const columns = d3.range(1, large ? 25 : 13);
  const grid = add(parent, "div", "", "grid");
  grid.style.gridTemplateColumns = `repeat(${columns.length + 1}, minmax(16px, 1fr))`;
  for (const text of ["", ...columns]) add(grid, "span", text, "note");
  for (const letter of "ABCDEFGHIJKLMNOP".slice(0, large ? 16 : 8)) {
    add(grid, "span", letter, "note");
    for (const column of columns) {
      const well = byPlace.get(letter + column);
      const cell = add(grid, "a", "", "well");
      if (!well) continue;
      cell.textContent = well.fault ? "✕" : "✓";
      cell.classList.add(well.fault ? "bad" : "good");
      cell.classList.toggle("chosen", well.sample.well === sample.well);
      cell.title = `${well.sample.name}: ${well.fault || "sound"}`;
      if (!embedded) cell.setAttribute("href", `/run/${well.run_id}`);
    }
  }
  add(parent, "p", "✓ sound, ✕ inject again.", "note");
}

/**
 * Under a drift alert, they stand right below it.
 * @param {boolean} first
 */
function placeCampaign(first) {
  const sections = [one("#chart"), one("#plate")];
  if (first === one("#first").contains(sections[0])) return;
  first ? one("#first").append(...sections) : one("#runs").before(...sections);
  drawCampaign();
}

function drawCampaign() {
  if (!view.run) return;
  // The chart takes the width that the plate leaves.
  drawPlate(view.wells, (view.results || view.run).sample);
  drawControlChart(view.wells);
}

const refreshCampaign = throttled(async () => {
  if (!view.run) return;
  view.wells = (await ask({ wells: { run: view.run.id } })).wells;
  drawCampaign();
  await listRuns();
}, 2000);
