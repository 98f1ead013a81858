// The mass spectrum and the mobilogram of what a heat map shows.
"use strict";

/**
 * Sums the cells of a picture that lie within the zoom, along each axis.
 * @param {HeatImage} image @param {Required<Zoom>} zoom @returns {{spectrum: Point[], mobilogram: Point[]}}
 */
function profilesOf(image, zoom) {
  /** @type {(count: number, from: number, to: number) => Point[]} */
  const middles = (count, from, to) => Array.from({ length: count }, (_, i) => [from + (to - from) * (i + 0.5) / count, 0]);
  const spectrum = middles(image.columns, image.lowest_mz, image.highest_mz);
  const mobilogram = middles(image.rows, image.earliest_ms, image.latest_ms);
  /** @param {Point} point */
  const inMz = (point) => point[0] >= zoom.lowest_mz && point[0] <= zoom.highest_mz;
  /** @param {Point} point */
  const inTime = (point) => point[0] >= zoom.earliest_ms && point[0] <= zoom.latest_ms;
  const levels = atob(image.levels);
  const counts = Array.from({ length: 256 }, (_, level) => level && image.tallest ** ((level - 1) / 254));
  for (let i = 0; i < levels.length; ++i) {
    const column = spectrum[i % image.columns];
    const row = mobilogram[Math.floor(i / image.columns)];
    if (!inMz(column) || !inTime(row)) continue;
    column[1] += counts[levels.charCodeAt(i)];
    row[1] += counts[levels.charCodeAt(i)];
  }
  return { spectrum: spectrum.filter(inMz), mobilogram: mobilogram.filter(inTime) };
}

/** @param {Point[]} points @returns {Point} */
function countsRange(points) {
  return [0, 1.05 * (d3.max(points, (/** @type {Point} */ point) => point[1]) || 1)];
}

/**
 * @param {HTMLElement} above @param {HTMLElement} beside @param {HeatImage} image
 * @param {Required<Zoom>} zoom @param {number} height of the heat map
 */
function drawProfiles(above, beside, image, zoom, height) {
  const { spectrum, mobilogram } = profilesOf(image, zoom);
  const masses = new Plot(above, "", [zoom.lowest_mz, zoom.highest_mz], "Counts", countsRange(spectrum), 100);
  masses.line(spectrum).attr("class", "spectrum").attr("stroke-width", 1);
  const times = new Plot(beside, "Counts", countsRange(mobilogram), "", [zoom.earliest_ms, zoom.latest_ms], height);
  times.line(mobilogram.map(([ms, counts]) => [counts, ms])).attr("class", "mobilogram").attr("stroke-width", 1);
}
