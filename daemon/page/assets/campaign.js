// Which part of which campaign is on show, and how it follows the daemon.
"use strict";

/** @param {{polarity: string}} injection @returns {string} */
function polarityOf({ polarity }) {
  return polarity === "POLARITY_UNKNOWN" ? "" : plainName(polarity);
}

/** @param {Injection} well @param {Results} results @returns {boolean} */
function isShown(well, results) {
  return well.run_id === results.run_id && (well.part === results.part || results.chromatographic);
}

/**
 * Narrows the wells by plate, cartridge and polarity in turn, and offers the others of each. What is
 * not chosen is that of the injection on show, or else of the latest.
 * @param {Injection[]} wells @returns {Injection[]}
 */
function narrowWells(wells) {
  /** @type {["plate" | "cartridge" | "polarity", (well: Injection) => string][]} */
  const facets = [["plate", (well) => well.sample.plate], ["cartridge", (well) => well.sample.cartridge],
    ["polarity", polarityOf]];
  for (const [name, valueOf] of facets) {
    const values = [...new Set(wells.map(valueOf))];
    const guide = wells.find((well) => view.results && isShown(well, view.results)) || wells[wells.length - 1];
    const wanted = choice[name];
    const value = wanted !== undefined && values.includes(wanted) ? wanted : valueOf(guide);
    drawList(`#${name}-choice`, values.map((each) => [each, each || "not stated"]), value,
      (each) => setChoice({ [name]: each }));
    wells = wells.filter((well) => valueOf(well) === value);
  }
  return wells;
}

function drawCampaign() {
  const { campaign } = view;
  const placed = campaign ? campaign.injections.filter((well) => well.sample.well) : [];
  one("#plate").hidden = placed.length === 0 && choice.campaign === undefined;
  const names = [...new Set([campaign ? campaign.name : "", ...view.campaigns])];
  drawList("#campaign-choice", names.map((name) => [name, name || "this run"]), names[0],
    (name) => setChoice({ campaign: name, plate: undefined, cartridge: undefined, polarity: undefined, colour: undefined }));
  const targets = campaign && !embedded ? campaign.targets : [];
  drawList("#colour-choice", [["", "QC"], ...targets.map((name) => /** @type {[string, string]} */ ([name, name]))],
    choice.colour || "", (name) => setChoice({ colour: name || undefined }));
  const wells = placed.length ? narrowWells(placed) : [];
  const [first] = wells;
  const failed = placed.filter((well) => well.fault).length;
  one("#plate h2 span").textContent = first
    ? [`Plate ${first.sample.plate}`, first.sample.cartridge, polarityOf(first)].filter(Boolean).join(" · ") : "No wells";
  one("#plate h2 .note").textContent = `${failed} of the campaign's ${placed.length} wells to inject again`;
  one("#follow").hidden = embedded !== null || addressWith({ colour: undefined }) === "/";
  linkTo(one("#follow"), { run: undefined, campaign: undefined, plate: undefined, cartridge: undefined, polarity: undefined });
  drawPlate(wells);
  // The plots take the width that the plate leaves.
  one("#chart").hidden = !hasControlChart(campaign ? campaign.injections : []);
  drawAmountCurve(campaign, first);
  drawControlChart(campaign ? campaign.injections : []);
  drawParts();
}

const refreshCampaign = throttled(async () => {
  if (embedded || !view.run) return;
  const wanted = choice;
  const request = { name: wanted.campaign || "", run: runAddress(view.run), target: wanted.colour || "",
    without_amounts: !wanted.colour };
  let reply = await ask({ campaign: { ...request, with_others: true } });
  const { campaign, campaigns } = reply;
  while (reply.more) {
    reply = await ask({ campaign: { ...request, cursor: reply.cursor } });
    campaign.injections.push(...reply.campaign.injections);
  }
  if (wanted !== choice) return;
  Object.assign(view, { campaign, campaigns });
  drawCampaign();
  await listRuns();
}, 500);
