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

/** @param {HTMLElement} parent @param {string} title @param {HeatImage} image */
function drawHeatMap(parent, title, image) {
  drawScale(parent, title, image);
  /** @type {Zoom} */
  const zoom = embedded ? view.zoom : {};
  const { lowest_mz, highest_mz, earliest_ms, latest_ms } = { ...image, ...zoom };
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
  if (view.chosen) plot.ring(placeShown(view.chosen), "white");

  const brush = d3.brush().extent([[0, 0], [plot.width, plot.height]]);
  brush.on("start", () => { view.dragging = true; }).on("end", () => {
    view.dragging = false;
    const box = d3.event.selection;
    if (box && box[1][0] - box[0][0] > 4 && box[1][1] - box[0][1] > 4) {
      setZoom({ lowest_mz: plot.x.invert(box[0][0]), highest_mz: plot.x.invert(box[1][0]),
        earliest_ms: plot.y.invert(box[1][1]), latest_ms: plot.y.invert(box[0][1]) });
    } else if (view.results) {
      choose(plot.pointedAt(view.results.rows.filter(inTimeChosen), placeShown));
    }
  });
  plot.frame.append("g").call(brush);
}

/** @param {string} [trouble] why there is no picture */
function drawHeatMaps(trouble = "") {
  if (view.dragging) return;
  drawFieldChoice();
  drawCurrent();
  const step = stepShown();
  const preview = (embedded && step && embedded.step_previews[step.number - 1]) || view.preview || { frames: 0 };
  one("#raw").textContent = one("#decoded").textContent = "";
  one("#decoded").hidden = !preview.decoded;
  one("#unzoom").hidden = view.zoom.lowest_mz === undefined;
  if (preview.raw) drawHeatMap(one("#raw"), preview.decoded ? "Raw" : "Not multiplexed", preview.raw);
  if (preview.decoded) drawHeatMap(one("#decoded"), "Decoded", preview.decoded);
  const when = embedded ? whenShown() : preview.when;
  one("#map-note").textContent = preview.raw
    ? `The sum of ${framesShown(preview.frames)}${when}. Drag to zoom; click an ion to choose it.`
    : trouble || (embedded ? "The frames are not kept." : "Waiting for frames…");
}

const refreshHeatMaps = throttled(async () => {
  if (embedded || !view.run) return drawHeatMaps();
  const id = view.run.id;
  const region = { run: id, ...view.zoom, ...timeShown() };
  const when = whenShown();
  try {
    const reply = await ask({ view: { region, columns: Math.max(100, one("#raw").clientWidth - 190), rows: 250 } });
    if (view.run.id !== id) return;
    view.preview = { frames: 0, ...reply.preview, when };
    drawHeatMaps();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    view.preview = undefined;
    drawHeatMaps(error.message);
  }
}, 1000);

/** @param {Zoom} zoom */
function setZoom(zoom) {
  view.zoom = zoom;
  refreshHeatMaps();
}
