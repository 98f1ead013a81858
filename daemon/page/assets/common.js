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

/** The data of a report, or null on the live page. @type {Reply | null} */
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
    if (reply.error) throw new Refusal(reply.error.message);
    return reply;
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Runs `work` one call at a time. Calls that come meanwhile make one more run.
 * @param {() => Promise<void>} work @param {number} restMs @returns {() => void}
 */
function throttled(work, restMs) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await work().catch(() => {}); // The status poll tells of a lost daemon.
      await new Promise((resolve) => setTimeout(resolve, restMs));
    }
    running = false;
  };
}
