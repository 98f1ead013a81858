// The run or injection on show: how it is fetched, and its heading.
"use strict";

/** @param {Run} run @returns {boolean} */
function isOpen(run) {
  return run.state === "STATE_ACQUIRING" || run.state === "STATE_ANALYSING";
}

/**
 * The stretches of a chromatogram as one, or else the last part.
 * @param {Run} run @param {Results[]} parts @returns {Results | undefined}
 */
function resultsOf(run, parts) {
  const last = parts[parts.length - 1];
  if (!last || !last.chromatographic) return last;
  const { revision, revision_reason } = parts.reduce((a, b) => b.revision > a.revision ? b : a);
  // A verdict on the run must count what any of its stretches rests on, or lacks.
  const calibrations = new Map(parts.flatMap((part) => part.calibrations).map((one) => [one.calibration.id, one]));
  const { reason } = parts.find((part) => part.reason && part.rows.length) || last;
  return { ...last, revision, revision_reason, reason, calibrations: [...calibrations.values()], trends: parts[0].trends,
    setting: { ...last.setting, unix_s: run.started_unix_s },
    frames: d3.sum(parts, (/** @type {Results} */ part) => part.frames),
    rows: parts.flatMap((part) => part.rows), steps: parts.flatMap((part) => part.steps),
    trace: parts.flatMap((part) => part.trace), flags: [...new Set(parts.flatMap((part) => part.flags))],
    warnings: [...new Set(parts.flatMap((part) => part.warnings))] };
}

/**
 * Calls `take` with each reply that the results of a run need.
 * @param {{run: string, first_part?: number} & Record<string, unknown>} request @param {(reply: Reply) => void} take
 */
async function askResults(request, take) {
  const reply = await ask({ results: request });
  take(reply);
  if (reply.more) await askResults({ ...request, first_part: reply.results[reply.results.length - 1].part + 1 }, take);
}

/**
 * @param {string | undefined} asked @param {string} latest @param {RunShown | undefined} held
 * @returns {Promise<RunShown>} The one held, if nothing has changed.
 */
async function fetchRun(asked, latest, held) {
  const [run] = (await ask({ runs: { run: asked || latest } })).runs;
  const [whole] = run.part ? (await ask({ runs: { run: run.id } })).runs : [run];
  const same = held !== undefined && runAddress(held.run) === runAddress(run);
  // The stretches of a chromatogram that are final need not be fetched again while it lasts.
  const kept = held && same && isOpen(run) ? held.parts.filter((part) => part.revision > 0 && part.chromatographic) : [];
  const first_part = run.inlet === "INLET_INJECTIONS" ? run.parts : kept.length && kept[kept.length - 1].part + 1;
  /** @param {boolean} brief @returns {Promise<RunShown>} */
  const fetchParts = async (brief) => {
    const parts = [...kept];
    /** @type {Calibration[]} */
    const calibrations = [];
    /** @type {Map<string, Alert>} */
    const alerts = new Map();
    await askResults({ run: runAddress(run), first_part, targets_only: brief, fit_isotopes: !brief, with_calibrations: true },
      (reply) => {
        parts.push(...reply.results);
        calibrations.push(...reply.calibrations);
        for (const alert of reply.alerts) alerts.set(alert.id, alert);
      });
    const signature = JSON.stringify([asked, run, whole.parts,
      calibrations.map(({ id, pinned, retired }) => [id, pinned, retired]),
      parts.map(({ part, revision, frames }) => [part, revision, frames])]);
    const partNames = brief ? [] : (await ask({ runs: { run: run.id, with_part_names: true } })).part_names;
    return { asked, run, parts, results: resultsOf(run, parts), calibrations, alerts: [...alerts.values()],
      partNames, signature };
  };
  if (held && same && (await fetchParts(true)).signature === held.signature) return held;
  const fresh = await fetchParts(false);
  // The latest run stays until the next has something to show.
  return held && !same && !asked && !held.asked && !fresh.results && isOpen(run) ? held : fresh;
}

/** @param {Reply} report @param {string | undefined} asked @returns {RunShown} */
function runInReport({ runs: [run], results: all, calibrations, alerts }, asked) {
  const several = !run.part && !all[0].chromatographic;
  const own = several ? all.find((part) => part.part > 0 && addressOf(part) === asked) : undefined;
  const partNames = several ? all.map((part) => part.sample.name) : [];
  const parts = own ? [own] : all;
  const results = /** @type {Results} */ (resultsOf(run, parts));
  return { asked, run: own ? { ...run, part: own.part } : run, parts, results: { ...results, trends: all[0].trends },
    calibrations, alerts, partNames, signature: "" };
}

/**
 * Until the run that was chosen has come, it is the one before.
 * @returns {Answer<RunShown>}
 */
function runShown() {
  const { run: asked } = choice;
  if (embedded) return remembered("run", [asked], () => ({ value: runInReport(embedded, asked) }));
  const { status } = daemon;
  if (!status || status.last_run_id === "0") return {};
  const id = !asked ? status.last_run_id : view.run && !view.run.part && view.run.id;
  const open = status.open_runs.some((run) => run.id === id);
  return follow("run", { subject: [], version: [asked, open ? status : status.last_event, status.last_run_id], restMs: 200,
    fetch: (held) => fetchRun(asked, status.last_run_id, held) });
}

/** @param {Run} run @param {Results | undefined} results @returns {string} */
function stageOf(run, results) {
  if (!results) return run.error ? "Failed" : isOpen(run) ? "Waiting for frames" : "No results";
  if (results.chromatographic && isOpen(run)) return "Eluting";
  return ["Provisional", "Final"][results.revision] || `Final, revision ${results.revision}`;
}

/** @param {Results} results @returns {string} */
function driftInWords({ drift }) {
  if (!drift) return "";
  return drift.ccs_percent === undefined ? "not checked by recurring ions, since too few recur"
    : `${drift.ions} recurring ions at ${signed(drift.ccs_percent)} ± ${fixed(drift.ccs_sd_percent, 2)}%`;
}

/** @param {Run} run @param {Results | undefined} results */
function drawHeading(run, results) {
  const injection = results && run.inlet === "INLET_INJECTIONS" ? results : undefined;
  const { sample } = results || run;
  one("#title").textContent = `Run ${view.address}: ${sample.name}`;
  const stage = one("#stage").textContent = stageOf(run, results);
  one("#stage").className = `badge ${stage.startsWith("Final") ? "good" : "busy"}`;
  /** @type {[string, string][]} */
  const parts = view.partNames.map((name, i) => [String(i + 1), `${i + 1}: ${name}`]);
  const several = parts.length > 1;
  drawList("#parts", several ? [["0", "Latest injection"], ...parts] : [], String(run.part),
    (part) => setChoice({ run: addressOf({ run_id: run.id, part: Number(part) }) }));
  one("#download-part").hidden = !several || !results || results.revision === 0;
  one("#to-live").hidden = !choice.run;
  linkTo(one("#to-live"), { run: undefined, ...plateOfRun });

  const facts = [dateOf(injection && injection.setting.unix_s || run.started_unix_s), sample.cartridge];
  const remarks = [run.error];
  if (results) {
    facts.push(counted(results.frames, "frame"), results.setting.gas, polarityOf(results.setting),
      results.method && `${results.method} method`, results.sequence && "multiplexed",
      results.reach && results.stepped ? `up to frame ${results.reach.frame}, in step ${results.reach.step}` : "",
      driftInWords(results));
    remarks.push(...results.warnings, results.reason && `no CCS: ${results.reason}`);
  }
  one("#facts").textContent = facts.filter(Boolean).join(" · ");
  one("#revised").textContent = !results || results.revision < 2 ? ""
    : results.revision_reason ? `Revised because ${results.revision_reason}.` : "Revised by a release that kept no reason.";
  one("#remarks").textContent = "";
  for (const remark of remarks.filter(Boolean)) add(one("#remarks"), "li", remark);
}
