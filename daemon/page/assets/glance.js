// What can be read from across the room, and the list of runs.
"use strict";

/** @param {string} id @param {string} kind @param {string} word @param {string} detail */
function setTile(id, kind, word, detail) {
  one(`#${id}`).className = `tile ${kind}`;
  one(`#${id} b`).textContent = word;
  one(`#${id} span`).textContent = one(`#${id}`).title = detail;
}

/** @param {Status} status */
function drawStatus(status) {
  const acquiring = status.open_runs.filter((run) => run.state === "STATE_ACQUIRING").pop();
  const open = acquiring || status.open_runs[0];
  const behind = status.lag_s > 2 ? `, ${status.lag_s.toFixed(0)} s behind` : "";
  if (open) {
    setTile("state", "busy", acquiring ? "● Acquiring" : "◐ Analysing", open.sample.name + behind);
  } else {
    setTile("state", "", "○ Idle", "Waiting for the next run");
  }

  const alerts = status.active_alerts;
  const fresh = alerts.filter((alert) => !alert.acknowledged);
  const critical = fresh.some((alert) => alert.severity === "SEVERITY_CRITICAL");
  const kinds = alerts.map((alert) => alertTitle(alert)).join(", ");
  if (alerts.length === 0) {
    setTile("alert-state", "good", "✓ None", "");
  } else {
    setTile("alert-state", critical ? "bad" : "warn",
      fresh.length ? `▲ ${fresh.length} new` : `△ ${alerts.length} active`, kinds);
  }
  document.title = `${fresh.length ? "▲ " : ""}driftd`;
  drawAlerts(alerts);
  const weekAgo = Date.now() / 1000 - 7 * 86400;
  const troubles = status.outlets.flatMap(({ name, error, set_aside, refusal, refused_unix_s }) => [
    error && `Nothing reaches the outlet ${name}: ${error}.`,
    refused_unix_s > weekAgo && `Messages set aside by the outlet ${name}: ${set_aside}. The latest was ${refusal}.`]);
  one("#outlets").textContent = troubles.filter(Boolean).join(" ");
  one("#outlets").hidden = !troubles.some(Boolean);
}

/** @param {Results | undefined} results */
function drawCalibrationState(results) {
  /** @param {string} kind @param {string} word @param {string} detail */
  const set = (kind, word, detail) => setTile("calibration-state", kind, word, detail);
  if (!results) return set("", "–", "No results yet");
  if (results.stepped) return set("good", "✓ Not needed", "Stepped field");
  if (results.reason || results.calibrations.length === 0) return set("warn", "✕ None", results.reason);
  const calibration = results.calibrations[0].calibration;
  if (calibration.points.length === 0 && calibration.setting.ramp) {
    return calibration.poor ? set("bad", "✕ Poor", "Its own is off") : set("", "○ The instrument's", "By Mason-Schamp");
  }
  if (calibration.points.length === 0) return set("", "○ Imported", calibration.source);
  const detail = `${calibration.mean_error_percent.toFixed(2)}% error, ${calibration.source}`;
  if (calibration.poor) return set("bad", "✕ Poor", detail);
  const doubted = results.flags.includes("alert");
  return doubted ? set("warn", "△ In doubt", "Made under an alert") : set("good", "✓ Good", detail);
}

/** @param {Run} run @param {Results | undefined} results */
function drawHeading(run, results) {
  const injection = results && run.inlet === "INLET_INJECTIONS" ? results : undefined;
  one("#title").textContent = `Run ${injection ? addressOf(injection) : run.id}: ${(results || run).sample.name}`;
  const stages = ["Provisional", "Final"];
  const open = run.state === "STATE_ACQUIRING" || run.state === "STATE_ANALYSING";
  let stage = run.error ? "Failed" : "Waiting for frames";
  if (results) stage = stages[results.revision] || `Final, revision ${results.revision}`;
  if (results && results.chromatographic && open) stage = "Eluting";
  one("#stage").textContent = stage;
  one("#stage").className = `badge ${stage.startsWith("Final") ? "good" : "busy"}`;
  const facts = [new Date((injection ? injection.setting.unix_s : run.started_unix_s) * 1000).toLocaleString(),
    (results || run).sample.cartridge];
  const remarks = run.error ? [run.error] : [];
  if (results) {
    const polarity = plainName(results.setting.polarity);
    facts.push(`${results.frames} frame${results.frames === 1 ? "" : "s"}`, results.setting.gas,
      polarity === "unknown" ? "" : polarity, results.method && `${results.method} method`,
      results.sequence && "multiplexed",
      results.reach && results.stepped ? `up to frame ${results.reach.frame}, in step ${results.reach.step}` : "");
    if (results.drift) {
      const { ions, ccs_percent: shift, ccs_sd_percent: sd } = results.drift;
      facts.push(shift === undefined ? "not checked by recurring ions, since too few recur"
        : `${ions} recurring ions at ${signed(shift)} ± ${fixed(sd, 2)}%`);
    }
    remarks.push(...results.warnings, results.reason && `no CCS: ${results.reason}`);
  }
  one("#facts").textContent = facts.filter(Boolean).join(" · ");
  one("#remarks").textContent = "";
  for (const remark of remarks.filter(Boolean)) add(one("#remarks"), "li", remark);
}

/**
 * Lists the latest runs, or adds older ones.
 * @param {string} beforeId
 */
async function listRuns(beforeId = "0") {
  const reply = await ask({ runs: { limit: 50, before_id: beforeId } });
  const list = one("#runs ul");
  if (beforeId === "0" && list.children.length > 50) return;
  if (beforeId === "0") list.textContent = "";
  for (const run of reply.runs) {
    const item = add(list, "li");
    add(item, "a", `${run.id} ${run.sample.name}`).setAttribute("href", `/run/${run.id}`);
    const time = new Date(run.started_unix_s * 1000).toLocaleString();
    add(item, "span", run.state === "STATE_COMPLETE" ? time : plainName(run.state), "note");
  }
  one("#runs button").hidden = !reply.more;
  one("#runs button").onclick = () => listRuns(reply.runs[reply.runs.length - 1].id);
}
