// What is on show, and how it follows the daemon. The page asks and the daemon never pushes, so a
// stalled page costs the daemon nothing.
"use strict";

const view = {
  /** @type {Run | undefined} */ run: undefined,
  /** @type {Results[]} */ parts: [],
  /** Of `parts`, the one that the user picked, or 0 for the latest. */ part: 0,
  /** @type {Results | undefined} */ results: undefined,
  /** @type {Row | undefined} */ chosen: undefined,
  /** @type {{mobilogram?: Extracted, chromatogram?: Extracted}} */ extracts: {},
  /** @type {Results[]} The chosen ion in the stored runs. */ history: [],
  /** @type {Extracted | undefined} */ current: undefined,
  /** @type {Point | undefined} The time that the user picked, in s. */ time: undefined,
  /** The step that the user picked, or 0. */ step: 0,
  /** @type {Preview | undefined} */ preview: undefined,
  /** @type {Zoom} */ zoom: {},
  /** @type {Campaign | undefined} */ campaign: undefined,
  /** @type {string[]} The names of the others. */ campaigns: [],
  /** The choice of run that `run` answers. */ asked: "",
  dragging: false,
  /** What had been stored when the run was last fetched, and what came of it. */
  event: "",
  signature: "",
};

/** @param {Run} run @returns {string} */
function runAddress(run) {
  return addressOf({ run_id: run.id, part: run.part });
}

/** @param {Row} a @param {Row} b @returns {boolean} */
function sameIon(a, b) {
  return Math.abs(a.mz / b.mz - 1) < 2e-5 && Math.abs((a.arrival_ms || 0) - (b.arrival_ms || 0)) <= a.fwhm_ms / 2 &&
    (!a.elution || !b.elution || a.elution.retention_s === b.elution.retention_s);
}

/** @param {Row | undefined} row */
function choose(row) {
  if (!row || !view.results) return;
  view.chosen = row;
  view.extracts = {};
  view.history = [];
  drawVisibleRows();
  drawIonDetail();
  drawSizes(view.results);
  drawLines(view.results);
  refreshIonDetail();
  refreshHistory();
  refreshHeatMaps();
}

/** @param {Results[]} parts @returns {Results | undefined} */
function resultsToShow(parts) {
  const last = parts[parts.length - 1];
  if (!last || !last.chromatographic) return parts.find((part) => part.part === view.part) || last;
  return { ...last, rows: parts.flatMap((part) => part.rows), trace: parts.flatMap((part) => part.trace),
    trends: parts[0].trends, frames: d3.sum(parts, (/** @type {Results} */ part) => part.frames) };
}

/** The live page holds one injection of a run at a time, and knows the others from its campaign. */
function drawParts() {
  const { run, campaign, parts } = view;
  const fetched = !embedded && run !== undefined && run.inlet === "INLET_INJECTIONS";
  /** @type {{part: number, sample: Sample}[]} */
  const listed = fetched && campaign ? campaign.injections.filter((well) => run && well.run_id === run.id && well.revision > 0)
    : parts.filter((part) => !part.chromatographic);
  /** @type {[string, string][]} */
  const options = listed.map(({ part, sample }) => [String(part), `${part}: ${sample.name}`]);
  drawList("#parts", options.length > 1 ? [["0", "Latest injection"], ...options] : [],
    String(run && fetched ? run.part : view.part), (value) => {
      if (run && fetched) return setChoice({ run: addressOf({ run_id: run.id, part: Number(value) }) });
      view.part = Number(value);
      drawRun();
      refreshHeatMaps();
    });
}

function drawRun() {
  one("#run").hidden = !view.run;
  const before = view.results;
  const results = view.results = resultsToShow(view.parts);
  drawCalibrationState(results);
  if (!view.run) return drawCampaign();
  const chosen = view.chosen;
  // Ids hold within one run. In the next, or in what an earlier release stored, the ion is sought by its place.
  const named = chosen && chosen.ion_id > 0 && before && results && before.run_id === results.run_id;
  view.chosen = chosen && results && results.rows.find((row) => named ? row.ion_id === chosen.ion_id : sameIon(row, chosen));
  drawHeading(view.run, results);
  one("#to-live").hidden = !choice.run;
  drawIonTable();
  drawIonDetail();
  for (const id of ["sizes", "lines", "curve", "conditions"]) section(id, false);
  if (results) for (const draw of [drawSizes, drawLines, drawCurve, drawConditions]) draw(results);
  drawCampaign();
}

/** @param {string} run @param {number} firstPart @param {boolean} brief @returns {Promise<Reply>} */
async function fetchParts(run, firstPart, brief) {
  const reply = await ask({ results: { run, first_part: firstPart, targets_only: brief, fit_isotopes: !brief } });
  if (reply.more) {
    const rest = await fetchParts(run, reply.results[reply.results.length - 1].part + 1, brief);
    reply.results.push(...rest.results);
  }
  return reply;
}

/** @param {Reply} reply @returns {string} */
function signatureOf(reply) {
  return JSON.stringify([reply.runs[0], reply.results.map((part) => [part.part, part.revision, part.frames])]);
}

/** @param {Status} status */
async function followRun(status) {
  const asked = choice.run || status.last_run_id;
  const event = `${status.store_id} ${status.last_event}`;
  const same = view.run !== undefined && view.asked === asked;
  const open = same && status.open_runs.some((run) => view.run && run.id === view.run.id && !view.run.part);
  if (same && !open && event === view.event) return;
  if (event !== view.event) {
    refreshCampaign();
    refreshClearedAlerts();
  }
  const [run] = (await ask({ runs: { run: asked } })).runs;
  const wanted = runAddress(run);
  // The stretches of a chromatogram that are final need not be fetched again while it lasts.
  const kept = open ? view.parts.filter((part) => part.revision > 0 && part.chromatographic) : [];
  let firstPart = kept.length ? kept[kept.length - 1].part + 1 : 0;
  if (run.inlet === "INLET_INJECTIONS") firstPart = run.parts;
  const changed = !same || signatureOf(await fetchParts(wanted, firstPart, true)) !== view.signature;
  if (changed) {
    const reply = await fetchParts(wanted, firstPart, false);
    // The last run stays until the new one has something to show.
    if (!same && !choice.run && view.run && reply.results.length === 0 && run.state === "STATE_ACQUIRING") return;
    if (!same) Object.assign(view, { asked, part: 0, step: 0, extracts: {}, time: undefined, current: undefined });
    Object.assign(view, { run: reply.runs[0], parts: [...kept, ...reply.results], signature: signatureOf(reply) });
    drawRun();
    refreshHeatMaps();
    refreshCurrent();
    refreshIonDetail();
    if (!open) refreshHistory();
    if (!same) refreshCampaign();
  }
  view.event = event;
}

const emptyMarkup = one("#empty").innerHTML;

/** @param {boolean} offline */
function drawOffline(offline) {
  one("#offline").hidden = !offline;
  document.body.classList.toggle("offline", offline);
}

async function poll() {
  try {
    const { status } = await ask({ status: {} });
    // At once, or fresh results would be drawn under the warning that they are stale.
    drawOffline(false);
    drawStatus(status);
    if (status.last_run_id === "0") {
      Object.assign(view, { run: undefined, parts: [], campaign: undefined });
      drawRun();
      one("#empty").innerHTML = emptyMarkup;
    } else {
      await followRun(status);
    }
    await followGoal(status);
    one("#empty").hidden = view.run !== undefined;
  } catch (error) {
    drawOffline(!(error instanceof Refusal));
    if (error instanceof Refusal) {
      one("#empty").textContent = `The run cannot be shown: ${error.message}. `;
      add(one("#empty"), "a", "Go to the live run.").setAttribute("href", "/");
      one("#empty").hidden = false;
    }
    view.event = view.signature = "";
  }
  clearTimeout(pollTimer);
  pollTimer = setTimeout(pollSoon, document.hidden ? 3000 : 400);
}

let pollTimer = 0;
const pollSoon = throttled(poll, 0);

one("#scroller").onscroll = drawVisibleRows;
one("#scroller").onkeydown = stepThroughIons;
one("#search").oninput = drawIonTable;
one("#download").onclick = downloadIons;
one("#unzoom").onclick = () => setZoom({});
one("#plate").onkeydown = stepThroughWells;
for (const name of ["focusin", "mouseover"]) one("#plate").addEventListener(name, (event) => tellOfWell(event.target));
window.onpopstate = () => adoptChoice(choiceInAddress());
window.onresize = () => {
  drawRun();
  drawHeatMaps();
};

if (embedded) {
  document.body.className = "report";
  document.title = embedded.runs[0].sample.name;
  const { runs, results, preview, campaign, extract, alerts } = embedded;
  Object.assign(view, { run: runs[0], parts: results, preview, campaign, current: extract });
  drawAlerts(alerts);
  drawRun();
  drawHeatMaps();
} else {
  pollSoon();
}
