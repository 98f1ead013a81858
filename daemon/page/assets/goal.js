// Where the targets of an open run stand on their way to its goal.
"use strict";

/** @type {Record<string, string>} */
const targetStates = {
  STATE_UNSEEN: "not seen at this field", STATE_GATHERING: "gathering", STATE_ENOUGH: "✓ enough",
  STATE_ABSENT: "absent", STATE_OUT_OF_REACH: "out of reach",
};

/** @param {Goal} goal @returns {string} */
function adviceOf(goal) {
  if (goal.run_enough) return "✓ The run has enough";
  if (goal.field_enough) return "✓ This field has enough";
  return goal.needs_s > 0 ? `This field needs ${goal.needs_s.toFixed(1)} s more` : "Waiting for signal";
}

/** @param {Goal | undefined} goal */
function drawGoal(goal) {
  one("#goal").hidden = !goal;
  if (!goal) return;
  one("#goal h2").textContent = adviceOf(goal);
  one("#goal p").textContent = `The goal is ${goal.ccs_percent}% in CCS. Field ${goal.fields} of ${goal.fields_wanted}.`;
  const body = one("#goal tbody");
  body.textContent = "";
  for (const target of goal.targets) {
    const line = add(body, "tr");
    const saturated = target.headroom !== undefined && target.headroom < 1 ? " ▲ saturated" : "";
    for (const text of [`${target.name} ${target.adduct}`, targetStates[target.state] || "", fixed(target.ccs_a2, 2),
      fixed(target.ccs_percent, 2), fixed(target.needs_s, 1), fixed(target.headroom, 1) + saturated]) add(line, "td", text);
  }
}

function showGoal() {
  const { status } = daemon;
  const open = status && status.open_runs.find(({ id }) => id === (choice.run && view.run ? view.run.id : status.last_run_id));
  const goal = open && follow("goal", { subject: open.id, version: [status], restMs: 200,
    fetch: async () => (await ask({ goal: { run: open.id } })).goal }).value;
  redraw("goal", [goal], () => drawGoal(goal));
}
