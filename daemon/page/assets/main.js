// Everything on show follows from two things: the user's choice, and the daemon's answers. The page
// asks and the daemon never pushes, so a stalled page costs the daemon nothing.
"use strict";

/** @type {{status?: Status, answeredUnixS?: number, lost: boolean}} */
const daemon = { lost: false };

/**
 * Only update() sets it.
 * @type {View}
 */
let view = { address: "", choice, calibrations: [], alerts: [], partNames: [] };

/** @returns {View} */
function presentView() {
  const { value: shown, refusal } = runShown();
  if (!shown) return { address: "", choice, calibrations: [], alerts: [], partNames: [], refusal };
  const { run, results, asked, calibrations, alerts, partNames } = shown;
  const address = results && !run.part ? sampleAddress(results) : runAddress(run);
  const here = choiceWithin(address, asked);
  const chosen = remembered("ion", [results, here.ion, here.ion_id], () => results && ionChosen(results.rows, here));
  const step = results && stepShown(results, Number(here.field), chosen);
  return { run, results, address, choice: here, calibrations, alerts, partNames, chosen, step };
}

/** Call it whenever anything may have changed. */
function update() {
  view = presentView();
  const { run, results, chosen, step, calibrations, partNames, choice: here } = view;
  drawFields();
  one("#run").hidden = !run;
  if (!embedded) {
    drawStatus();
    showClearedAlerts();
    showGoal();
    showRunList();
  }
  const minute = Math.floor(Date.now() / 60000);
  redraw("calibration", [results, calibrations, minute], () => drawCalibration(results));
  showCampaign();
  if (!run) return;
  redraw("heading", [run, results, partNames, choice.run], () => drawHeading(run, results));
  redraw("table", [results, chosen, here.find, here.sort, here.time], drawIonTable);
  const extracts = extractsShown();
  const history = historyShown();
  redraw("ion", [results, chosen, here.ion, step, here.time, extracts, history], () => drawIonDetail(extracts, history));
  redraw("sizes and lines", [results, chosen], () => {
    drawSizes(results);
    drawLines(results);
  });
  redraw("conditions", [results], () => drawConditions(results));
  showSignal(extracts);
}

async function poll() {
  try {
    Object.assign(daemon, { status: (await ask({ status: {} })).status, answeredUnixS: Date.now() / 1000, lost: false });
  } catch (error) {
    daemon.lost = true;
  }
  setTimeout(poll, document.hidden ? 3000 : 400);
  update();
}

function adoptAddress() {
  choice = choiceInAddress();
  update();
}

one("#scroller").onscroll = drawVisibleRows;
one("#scroller").onkeydown = stepThroughIons;
one("#download").onclick = () => download(one("#download"), view.run ? view.run.id : "");
one("#download-part").onclick = () => download(one("#download-part"), view.address);
one("#unzoom").onclick = () => setChoice({ zoom: undefined });
one("#whole").onclick = () => setChoice({ ...nothingWithinRun, ion: undefined });
one("#unchoose").onclick = () => setChoice({ ion: undefined, ion_id: undefined });
one("#to-runs").onclick = () => one("#runs input").focus();
one("#to-calibration").onclick = () => one("#curve").scrollIntoView();
one("#plate").onkeydown = stepThroughWells;
for (const name of ["focusin", "mouseover"]) one("#plate").addEventListener(name, (event) => tellOfWell(event.target));
for (const name of ["pointerdown", "pointerup", "pointercancel"]) window.addEventListener(name, notePress, true);
window.onpopstate = adoptAddress;
window.onresize = update;

if (embedded) {
  document.body.className = "report";
  document.title = embedded.runs[0].sample.name;
  drawAlerts(embedded.alerts);
}
adoptAddress();
if (!embedded) poll();
