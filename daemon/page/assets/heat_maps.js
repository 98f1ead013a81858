// Counts by m/z and arrival time, raw beside decoded.
"use strict";

/** @param {number} level from 0 to 255 @returns {number[]} */
function cividis(level) {
  const { r, g, b } = d3.rgb(d3.interpolateCividis(level / 255));
  return [r, g, b, 255];
}

/** @param {string} levels one character a cell @param {number} columns @returns {string} */
function pictureOf(levels, columns) {
  const canvas = document.createElement("canvas");
  canvas.width = columns;
  canvas.height = levels.length / columns;
  const picture = new ImageData(canvas.width, canvas.height);
  const palette = d3.range(256).map(cividis);
  for (let i = 0; i < levels.length; ++i) {
    const row = canvas.height - 1 - Math.floor(i / columns);
    picture.data.set(palette[levels.charCodeAt(i)], 4 * (row * columns + i % columns));
  }
  /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")).putImageData(picture, 0, 0);
  return canvas.toDataURL();
}

/** @param {HTMLElement} parent @param {string} title @param {HeatImage} image */
function drawScale(parent, title, image) {
  const line = add(parent, "p", "", "note");
  add(line, "b", `${title} `);
  add(line, "span", "1 ");
  const bar = add(line, "img");
  bar.setAttribute("src", pictureOf(String.fromCharCode(...d3.range(256)), 256));
  bar.setAttribute("alt", "to");
  bar.style.cssText = "width: 90px; height: 10px";
  add(line, "span", ` ${d3.format(".2s")(image.tallest)} counts, log scale`);
}

/** @returns {Zoom} */
function zoomChosen() {
  const [lowest_mz, highest_mz, earliest_ms, latest_ms] = numbersIn(view.choice.zoom, 4) || [];
  return lowest_mz < highest_mz && earliest_ms < latest_ms ? { lowest_mz, highest_mz, earliest_ms, latest_ms } : {};
}

/** @param {HTMLElement} parent @param {string} title @param {HeatImage} image @param {HeatMaps} maps */
function drawHeatMap(parent, title, image, { step, time }) {
  drawScale(parent, title, image);
  const { lowest_mz, highest_mz, earliest_ms, latest_ms } = { ...image, ...zoomChosen() };
  const height = 300;
  const grid = add(parent, "div", "", "map");
  const [above, middle, beside] = ["", "picture", ""].map((classes) => add(grid, "div", "", classes));
  drawProfiles(above, beside, image, { lowest_mz, highest_mz, earliest_ms, latest_ms }, height);
  const ramp = view.results && view.results.setting.ramp;
  const plot = new Plot(middle, "m/z", [lowest_mz, highest_mz], mobilityLabel(ramp), [earliest_ms, latest_ms], height);
  plot.numberBy("y", ramp);
  plot.area.append("image").attr("href", pictureOf(atob(image.levels), image.columns))
    .attr("preserveAspectRatio", "none").attr("x", plot.x(image.lowest_mz)).attr("y", plot.y(image.latest_ms))
    .attr("width", plot.x(image.highest_mz) - plot.x(image.lowest_mz))
    .attr("height", plot.y(image.earliest_ms) - plot.y(image.latest_ms));
  /**
   * In the step and time of this picture, which may be behind the choice.
   * @param {Row} row @returns {Point | undefined}
   */
  const placeOf = (row) => {
    const peak = view.results && elutesIn(row, time) && peakAt(row, view.results, step);
    return peak ? [row.mz, peak.arrival_ms] : undefined;
  };
  const ring = view.chosen && placeOf(view.chosen);
  if (ring) plot.ring(ring, "white");

  const brush = d3.brush().extent([[0, 0], [plot.width, plot.height]]);
  brush.on("end", () => {
    const [[left, top], [right, bottom]] = d3.event.selection || [[0, 0], [0, 0]];
    if (right - left > 4 && bottom - top > 4) {
      setChoice({ zoom: textOfNumbers([plot.x.invert(left), plot.x.invert(right), plot.y.invert(bottom), plot.y.invert(top)]) });
    } else if (view.results) {
      // The picture's scale is logarithmic.
      choose(plot.pointedAt(view.results.rows, placeOf, (row) => Math.log1p(row.intensity)));
    }
  });
  plot.frame.append("g").call(brush);
}

/**
 * A report has the pictures of its last results only.
 * @param {Reply} report @returns {boolean}
 */
function hasPictures({ results }) {
  return !!view.results && view.results.part === results[results.length - 1].part;
}

/** @returns {Answer<HeatMaps>} */
function heatMapsShown() {
  const { run, results, step, address } = view;
  if (!run) return {};
  if (embedded) {
    return remembered("maps", [results, step], () => {
      if (!hasPictures(embedded)) return { refusal: `This injection's picture is in its own report: driftctl report ${address}` };
      const preview = step ? embedded.step_previews[step.number - 1] : embedded.preview;
      return preview ? { value: { preview, step } } : { refusal: "The frames are not kept." };
    });
  }
  const time = timeOfMap();
  const region = { run: framesAddress(run), ...zoomChosen(), ...framesOf(time) };
  const request = { region, columns: Math.max(100, one("#raw").clientWidth - 190), rows: 250 };
  // The frames that a chromatogram's picture sums change while it lasts.
  return follow("maps", { subject: address, version: [JSON.stringify(request), region.to_s || run.frames + run.state],
    restMs: 1000, fetch: async () => ({ preview: (await ask({ view: request })).preview, step, time }) });
}

/** @param {Run} run @param {HeatMaps} maps @returns {string} */
function heatMapsInWords(run, { preview: { raw, frames }, step, time }) {
  if (!raw && time) return "No frame lies in that time.";
  if (!raw) return isOpen(run) ? "Waiting for frames…" : "The run has no precursor frames.";
  const all = view.results ? view.results.frames : Number(run.frames);
  const when = step && view.results && view.results.stepped ? `, at ${fieldOf(step)}`
    : time ? `, from ${fixed(time[0], 1)} to ${fixed(time[1], 1)} s`
      : step || frames >= all ? "" : run.state === "STATE_ACQUIRING" ? ", the latest" : ", spread over all of it";
  return `The sum of ${frames < all ? `${frames} of the run's ${all} frames` : counted(frames, "frame")}${when}. ` +
    "Drag to zoom; click an ion to choose it.";
}

/** @param {Answer<HeatMaps>} answer */
function drawHeatMaps({ value: maps, refusal }) {
  one("#raw").textContent = one("#decoded").textContent = "";
  one("#map-note").textContent = maps && view.run ? heatMapsInWords(view.run, maps) : refusal || "Loading…";
  if (!maps) return;
  const { raw, decoded } = maps.preview;
  one("#decoded").hidden = !decoded;
  if (raw) drawHeatMap(one("#raw"), decoded ? "Raw" : "Not multiplexed", raw, maps);
  if (decoded) drawHeatMap(one("#decoded"), "Decoded", decoded, maps);
}

/** @param {IonExtracts | undefined} extracts */
function showSignal(extracts) {
  const { results, chosen, choice: { zoom, time, field, ion } } = view;
  drawFieldChoice();
  one("#unzoom").hidden = !zoom;
  one("#whole").hidden = !time && !field && !ion;
  const [current, maps] = [currentShown(), heatMapsShown()];
  redraw("current", [current, extracts, chosen, time], () => drawCurrent(current, extracts && extracts.chromatogram));
  redraw("maps", [maps.value, maps.refusal, results, chosen, zoom], () => drawHeatMaps(maps));
}
