// What every part of the page uses. Users' text only ever goes in through textContent.
"use strict";

/** @param {string} selector @returns {HTMLElement} */
function one(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * @param {Element} parent @param {string} tag @param {string} [text] @param {string} [classes]
 * @returns {HTMLElement}
 */
function add(parent, tag, text = "", classes = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  child.className = classes;
  return child;
}

/**
 * Empties a section, and hides it unless it has something to show.
 * @param {string} id @param {boolean} shown @returns {HTMLElement}
 */
function section(id, shown) {
  one(`#${id}`).hidden = !shown;
  const body = one(`#${id} > div`);
  body.textContent = "";
  return body;
}

/** @param {number | undefined} value @param {number} digits @returns {string} */
function fixed(value, digits) {
  return value === undefined ? "" : value.toFixed(digits);
}

/** @param {number} value @returns {string} With two decimals. */
function signed(value) {
  return d3.format("+.2f")(value);
}

/** @param {number} count @param {string} noun @returns {string} */
function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} unixS @returns {string} In the browser's zone. */
function dateOf(unixS) {
  return new Date(unixS * 1000).toLocaleString();
}

/** @param {number} seconds @returns {string} */
function durationOf(seconds) {
  if (seconds < 90) return `${fixed(seconds, 0)} s`;
  if (seconds < 5400) return `${fixed(seconds / 60, 0)} min`;
  return seconds < 72 * 3600 ? `${fixed(seconds / 3600, 1)} h` : `${fixed(seconds / 86400, 0)} days`;
}

/**
 * "STATE_COMPLETE" gives "complete".
 * @param {string} name @returns {string}
 */
function plainName(name) {
  return name.slice(name.indexOf("_") + 1).toLowerCase();
}

/** @param {Row} row @returns {string} */
function nameOf(row) {
  return row.target ? `${row.target.name} ${row.target.adduct}`.trim() : row.match;
}

/**
 * The data of a report, or null on the live page.
 * @type {Reply | null}
 */
const embedded = one("#data") ? JSON.parse(one("#data").textContent || "") : null;

/** The daemon answered, and said no. */
class Refusal extends Error {}

/** @param {object} request @returns {Promise<Reply>} */
async function ask(request) {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), "status" in request ? 5000 : 60000);
  try {
    const response = await fetch("/ask", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(request),
      signal: timeout.signal,
    });
    /** @type {Reply} */
    const reply = await response.json();
    // A daemon that is busy or stopping has not said no.
    const later = reply.error && ["CODE_OVER_LIMIT", "CODE_UNREACHABLE"].includes(reply.error.code);
    if (reply.error) throw new (later ? Error : Refusal)(reply.error.message);
    return reply;
  } finally {
    clearTimeout(timer);
  }
}
