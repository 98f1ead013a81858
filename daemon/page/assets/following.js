// How the page keeps up: each part says what it depends on, and is fetched or drawn when that changes.
"use strict";

/** @param {unknown[]} a @param {unknown[]} b @returns {boolean} */
function sameItems(a, b) {
  return a.length === b.length && a.every((item, i) => Object.is(item, b[i]));
}

/** @type {Map<string, {inputs: unknown[], result: any}>} */
const workDone = new Map();

/**
 * Does the work of that name, or gives its last result if the inputs are the same.
 * @template T @param {string} name @param {unknown[]} inputs @param {() => T} work @returns {T}
 */
function remembered(name, inputs, work) {
  let done = workDone.get(name);
  if (!done || !sameItems(done.inputs, inputs)) workDone.set(name, done = { inputs, result: work() });
  return done.result;
}

/** Until then a press is taken to last, in case its end is never told. */
let pressedUntilMs = 0;

/** @param {Event} event */
function notePress(event) {
  // A list or a menu that opens keeps the end of the press to itself.
  const begins = event instanceof PointerEvent && event.type === "pointerdown" && event.button === 0 &&
    !(event.target instanceof Element && event.target.matches("select, input"));
  pressedUntilMs = begins ? performance.now() + 15000 : 0;
}

/**
 * Draws a part anew if its inputs or the page's width have changed. The scroll and the focus stay.
 * It waits while a button is pressed, since the click or the drag would be lost with its element.
 * @param {string} name @param {unknown[]} inputs @param {() => void} draw
 */
function redraw(name, inputs, draw) {
  if (performance.now() < pressedUntilMs) return;
  remembered(`drawn ${name}`, [...inputs, document.documentElement.clientWidth], () => {
    const focused = document.activeElement;
    const around = focused && focused.closest("section");
    // While a part is empty the page is shorter, and the browser would scroll up.
    document.body.style.minHeight = `${document.body.offsetHeight}px`;
    try {
      draw();
    } finally {
      document.body.style.minHeight = "";
    }
    if (!focused || !around || focused.isConnected) return;
    const successor = [...around.querySelectorAll(focused.tagName)].find((each) => each.textContent === focused.textContent);
    if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
  });
}

/** @type {Map<string, Inquiry>} */
const inquiries = new Map();

/**
 * The daemon's latest answer about a subject, or nothing while none has come. An answer about another
 * subject is never given, so that nothing is drawn from two runs or two ions. It asks again, one
 * request at a time, when the version changes.
 * @template T @param {string} name @param {Question<T>} question @returns {Answer<T>}
 */
function follow(name, { subject, version, restMs, fetch }) {
  /** @type {Inquiry} */
  const inquiry = inquiries.get(name) || { asked: [], busy: false, dueMs: 0, choice, about: "", answer: {} };
  inquiries.set(name, inquiry);
  const about = JSON.stringify([daemon.status && daemon.status.store_id, subject]);
  const answer = inquiry.about === about ? inquiry.answer : {};
  const wanted = [about, ...version];
  // Only news from the daemon waits for the rest to end, and never the user.
  const due = performance.now() >= inquiry.dueMs || inquiry.choice !== choice || (inquiry.asked[0] || about) !== about;
  if (daemon.lost || inquiry.busy || !due || sameItems(inquiry.asked, wanted)) return answer;

  Object.assign(inquiry, { asked: wanted, busy: true, choice });
  fetch(answer.value)
    .then((value) => Object.assign(inquiry, { about, answer: { value } }))
    // What failed for another reason than a refusal is asked again.
    .catch((error) => Object.assign(inquiry,
      error instanceof Refusal ? { about, answer: { refusal: error.message } } : { asked: [] }))
    .then(() => {
      Object.assign(inquiry, { busy: false, dueMs: performance.now() + restMs });
      update();
    });
  return answer;
}
