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

/** @param {Campaign | undefined} campaign @param {string[]} others their names @param {string} [refusal] */
function drawCampaign(campaign, others, refusal) {
  const placed = campaign ? campaign.injections.filter((well) => well.sample.well) : [];
  one("#plate").hidden = placed.length === 0 && choice.campaign === undefined;
  const names = [...new Set([campaign ? campaign.name : "", ...others])];
  drawList("#campaign-choice", names.map((name) => [name, name || "this run"]), names[0],
    (name) => setChoice({ ...plateOfRun, campaign: name, colour: undefined }));
  const targets = campaign && !embedded ? campaign.targets : [];
  const colour = targets.find((name) => name === choice.colour);
  drawList("#colour-choice", [["", "QC"], ...targets.map((name) => /** @type {[string, string]} */ ([name, name]))],
    colour || "", (name) => setChoice({ colour: name || undefined }));
  const wells = placed.length ? narrowWells(placed) : [];
  const [first] = wells;
  const failed = placed.filter((well) => well.fault).length;
  one("#plate h2 span").textContent = first
    ? [`Plate ${first.sample.plate}`, first.sample.cartridge, polarityOf(first)].filter(Boolean).join(" · ") : "No wells";
  // The report of a well holds only its plate.
  const whole = embedded && embedded.runs[0].sample.plate ? "plate" : "campaign";
  one("#plate h2 .note").textContent = refusal || `${failed} of the ${whole}'s ${placed.length} wells to inject again`;
  const pinned = [choice.run, choice.campaign, choice.plate, choice.cartridge, choice.polarity];
  one("#follow").hidden = embedded !== null || pinned.every((each) => each === undefined);
  linkTo(one("#follow"), { run: undefined, ...plateOfRun });
  drawPlate(wells, colour);
  // The plots take the width that the plate leaves.
  one("#chart").hidden = !hasControlChart(campaign ? campaign.injections : []);
  drawAmountCurve(campaign, first, colour);
  drawControlChart(campaign ? campaign.injections : []);
}

/** @param {object} request @returns {Promise<Reply>} With all the injections. */
async function fetchCampaign(request) {
  const first = await ask({ campaign: { ...request, with_others: true } });
  for (let reply = first; reply.more;) {
    reply = await ask({ campaign: { ...request, cursor: reply.cursor } });
    first.campaign.injections.push(...reply.campaign.injections);
  }
  return first;
}

/**
 * The plate stays while the next is fetched, so that the focus does.
 * @returns {Answer<Reply>}
 */
function campaignShown() {
  if (embedded) return { value: embedded };
  if (!daemon.status || !view.run) return {};
  const { campaign: name = "", colour: target = "" } = choice;
  const request = { name, run: runAddress(view.run), target, without_amounts: !target };
  return follow("campaign", { subject: [], version: [JSON.stringify(request), daemon.status.last_event], restMs: 500,
    fetch: () => fetchCampaign(request) });
}

function showCampaign() {
  const { value: reply, refusal } = campaignShown();
  const alerts = embedded ? embedded.alerts : daemon.status ? daemon.status.active_alerts : [];
  const drifts = alerts.some((alert) => alert.kind.endsWith("_drift"));
  const { run, campaign, plate, cartridge, polarity, colour } = choice;
  redraw("campaign", [reply, refusal, drifts, view.address, run, campaign, plate, cartridge, polarity, colour], () => {
    // Under a drift alert, the chart stands at the top.
    if (drifts) one("#plate").after(one("#chart"));
    else one("#curve").before(one("#chart"));
    drawCampaign(reply && reply.campaign, reply ? reply.campaigns : [], refusal);
  });
}
