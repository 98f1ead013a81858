// What can be read from across the room.
"use strict";

/** @param {string} id @param {string} kind @param {string} word @param {string} detail */
function setTile(id, kind, word, detail) {
  one(`#${id}`).className = `tile ${kind}`;
  one(`#${id} b`).textContent = word;
  one(`#${id} span`).textContent = one(`#${id}`).title = detail;
}

/** @param {Status} status */
function drawTiles(status) {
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
  redraw("alerts", [JSON.stringify(alerts)], () => drawAlerts(alerts));
  const weekAgo = Date.now() / 1000 - 7 * 86400;
  const troubles = status.outlets.flatMap(({ name, error, set_aside, refusal, refused_unix_s }) => [
    error && `Nothing reaches the outlet ${name}: ${error}.`,
    refused_unix_s > weekAgo && `Messages set aside by the outlet ${name}: ${set_aside}. The latest was ${refusal}.`]);
  one("#outlets").textContent = troubles.filter(Boolean).join(" ");
  one("#outlets").hidden = !troubles.some(Boolean);
}

/** Nothing on a page that has lost its daemon may look as if all were well. */
function drawLoss() {
  const { answeredUnixS } = daemon;
  const age = answeredUnixS === undefined ? "" : durationOf(Date.now() / 1000 - answeredUnixS);
  one("#offline span").textContent = answeredUnixS === undefined ? ""
    : `What is shown is from ${dateOf(answeredUnixS)}, and ${age} old.`;
  setTile("state", "bad", "✕ No answer", age && `For ${age}`);
  setTile("alert-state", "", "? Not known", "");
  document.title = "✕ No answer from driftd";
}

function drawStatus() {
  const { status, lost } = daemon;
  one("#offline").hidden = !lost;
  document.body.classList.toggle("offline", lost);
  if (lost) drawLoss();
  else if (status) drawTiles(status);
  one("#empty").hidden = !status || status.last_run_id !== "0";
  one("#refusal").hidden = !view.refusal;
  one("#refusal span").textContent = view.refusal || "";
}
