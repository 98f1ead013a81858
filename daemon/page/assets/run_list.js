// The list of stored runs, and the search among them.
"use strict";

const runsAtFirst = 50;

/** @param {string | undefined} day @param {number} later in days @returns {number} Its start here, or 0. */
function startOfDay(day, later) {
  const date = new Date(`${day}T00:00`);
  return date.setDate(date.getDate() + later) / 1000 || 0;
}

/**
 * The whole list is fetched each time, so that no run can be missed or listed twice.
 * @param {object} wanted @param {number} count @returns {Promise<RunsFound>}
 */
async function fetchRuns(wanted, count) {
  /** @type {RunsFound} */
  const found = { wanted, runs: [], more: true };
  for (let cursor = "0"; found.more && found.runs.length < count;) {
    const reply = await ask({ find_runs: { ...wanted, cursor, limit: Math.min(1000, count - found.runs.length) } });
    found.runs.push(...reply.runs);
    found.more = reply.more;
    cursor = reply.cursor;
  }
  return found;
}

/** @param {Run[]} runs */
function drawRunList(runs) {
  const body = one("#runs tbody");
  body.textContent = "";
  for (const run of runs) {
    const { name, plate, well, campaign } = run.sample;
    const address = runAddress(run);
    const line = add(body, "tr", "", view.run && [view.address, view.run.id].includes(address) ? "chosen" : "");
    linkTo(add(add(line, "td"), "a", `${address} ${name}`), { run: address, ...plateOfRun }, "#heading");
    for (const text of [`${plate} ${well}`, run.campaigns.join(", ") || campaign, dateOf(run.started_unix_s),
      plainName(run.state)]) add(line, "td", text);
  }
}

function showRunList() {
  const { status } = daemon;
  one("#runs").hidden = !status || status.last_run_id === "0";
  if (!status) return;
  const { runs_name: name, runs_well: well, runs_campaign: campaign, runs_target: target, runs_from, runs_until } = choice;
  const wanted = remembered("runs sought", [name, well, campaign, target, runs_from, runs_until],
    () => ({ name, well, campaign, target, from_unix_s: startOfDay(runs_from, 0), until_unix_s: startOfDay(runs_until, 1) }));
  const count = Math.max(runsAtFirst, parseInt(choice.runs || "") || 0);
  const { value: found, refusal } = follow("runs", { subject: [], restMs: 1000,
    version: [wanted, count, status.last_event, status.last_run_id], fetch: () => fetchRuns(wanted, count) });
  const counts = found && found.wanted === wanted
    ? `${found.more ? "the latest " : ""}${found.runs.length || "none"}` : refusal || "searching…";
  one("#runs h2 .note").textContent = counts;
  one("#older").hidden = !found || !found.more;
  one("#older").onclick = () => setChoice({ runs: String(2 * count) }, true);
  redraw("runs", [found, view.address], () => drawRunList(found ? found.runs : []));
}
