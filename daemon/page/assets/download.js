// The table as a CSV file. Its lines are the daemon's, and so driftctl's; the page only picks and orders them.
"use strict";

/**
 * Each injection in turn, with the rows that the table would show, in the table's order.
 * @param {string} address of a run or an injection @param {(part: number) => void} [tell] how far it has got
 * @returns {Promise<string[]>} The lines.
 */
async function csvOfRun(address, tell = () => {}) {
  const { choice: wanted } = view;
  /** @type {string[]} */
  const lines = [];
  /** @type {Map<Row, string>} Those whose order is still open. */
  const waiting = new Map();
  const flush = () => {
    for (const row of arranged([...waiting.keys()], wanted)) lines.push(waiting.get(row) || "");
    waiting.clear();
  };
  /** @param {Reply} reply */
  const take = ({ csv, results }) => {
    const records = csv.match(/(?:[^"\n]|"[^"]*")*\n/g) || [];
    lines[0] = records[0];
    let next = 1;
    for (const part of results) {
      const skipped = address.includes("/") && addressOf(part) !== address;
      if (!skipped) part.rows.forEach((row, i) => waiting.set(row, records[next + i]));
      next += part.rows.length;
      if (!part.chromatographic) flush();
      tell(part.part);
    }
  };
  if (embedded) take(embedded);
  else await askResults({ run: address, with_csv: true }, take);
  flush();
  return lines;
}

/** @param {HTMLElement} button @param {string} address */
async function download(button, address) {
  const label = button.dataset.label = button.dataset.label || button.textContent || "";
  button.toggleAttribute("disabled", true);
  try {
    const lines = await csvOfRun(address, (part) => { if (part > 1) button.textContent = `${part} fetched…`; });
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
    link.download = `run-${address.replace("/", "-")}.csv`;
    link.click();
    button.textContent = label;
  } catch (error) {
    button.textContent = `${label}: ${error instanceof Refusal ? error.message : "driftd did not answer"}; try again`;
  }
  button.toggleAttribute("disabled", false);
}
