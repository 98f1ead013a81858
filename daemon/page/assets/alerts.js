// The active alerts, and those that have cleared.
"use strict";

const mostClearedShown = 50;

/** @param {Alert} alert @returns {string} */
function alertTitle(alert) {
  const words = alert.kind.replace(/_/g, " ").replace("ccs", "CCS").replace("daq", "DAQ");
  const polarity = polarityOf(alert);
  return words[0].toUpperCase() + words.slice(1) + (polarity ? `, ${polarity}` : "");
}

/** @param {HTMLElement} box @param {Alert} alert */
function explainAlert(box, alert) {
  add(box, "p", alert.evidence);
  add(box, "p", `${alert.likely_cause} ${alert.advice}`);
  const cleared = alert.active ? "" : `, cleared ${dateOf(alert.cleared_unix_s)}`;
  const when = add(box, "p", `Raised ${dateOf(alert.raised_unix_s)}${cleared}. `, "note");
  if (embedded || alert.run_id === "0") return;
  const link = add(when, "a", `Show run ${addressOf(alert)}`);
  linkTo(link, { run: addressOf(alert), ...plateOfRun }, "#heading");
}

/** @param {Alert[]} alerts */
function drawAlerts(alerts) {
  const list = one("#alerts");
  list.textContent = "";
  for (const alert of alerts) {
    const critical = alert.severity === "SEVERITY_CRITICAL";
    const box = add(list, "div", "", `banner ${critical && !alert.acknowledged ? "bad" : "warn"}`);
    if (!alert.acknowledged && !embedded) {
      const button = add(box, "button", "Acknowledge");
      button.onclick = () => ask({ alerts: { acknowledge: [alert.id] } })
        .catch(() => { button.textContent = "That failed; try again"; });
    }
    const state = alert.acknowledged ? "Acknowledged" : critical ? "Critical" : "Warning";
    const since = alert.active ? "" : ", which has since cleared";
    add(box, "b", `${state}: ${alertTitle(alert)}${embedded ? ` at the time of this run${since}` : ""}`);
    explainAlert(box, alert);
  }
}

/** @param {Alert[]} cleared */
function drawClearedAlerts(cleared) {
  const list = one("#cleared div");
  const shown = cleared.slice(0, mostClearedShown);
  list.textContent = "";
  one("#cleared").hidden = shown.length === 0;
  const count = `${cleared.length > shown.length ? "the latest " : ""}${shown.length}`;
  one("#cleared summary").textContent = `Cleared alerts (${count}): ${shown.slice(0, 3).map(alertTitle).join("; ")}`;
  for (const alert of shown) {
    const box = add(list, "div", "", "banner");
    add(box, "b", `Cleared: ${alertTitle(alert)}`);
    explainAlert(box, alert);
  }
}

function showClearedAlerts() {
  if (!daemon.status) return;
  const { value } = follow("cleared", { subject: [], version: [daemon.status.last_event], restMs: 2000,
    fetch: async () => (await ask({ alerts: { cleared_too: true } })).alerts.filter((alert) => !alert.active) });
  const cleared = value || [];
  redraw("cleared", cleared.map(({ id }) => id), () => drawClearedAlerts(cleared));
}
