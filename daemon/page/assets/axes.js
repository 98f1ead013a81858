// A plot with labelled axes, and the few marks that the page needs.
"use strict";

const colours = { ink: "#17202a", blue: "#1f5fa8", orange: "#c25400", grey: "#9aa3ac", red: "#b0201c" };

/**
 * The values' range with a margin, at least `least` wide.
 * @param {number[]} values @param {number} [least] @returns {Point}
 */
function rangeOf(values, least = 1e-6) {
  const [low = 0, high = 1] = d3.extent(values);
  const half = Math.max(0.55 * (high - low), least / 2);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

/** @param {Ramp | undefined} ramp @returns {string} */
function mobilityLabel(ramp) {
  return ramp ? "1/K₀ (V s/cm²)" : "Arrival time (ms)";
}

class Plot {
  /**
   * @param {HTMLElement} parent @param {string} xLabel @param {Point} xRange
   * @param {string} yLabel @param {Point} yRange @param {number} [height]
   * An axis without a label is that of the plot beside it, and is not drawn.
   */
  constructor(parent, xLabel, xRange, yLabel, yRange, height = 240) {
    const margin = { left: yLabel ? 62 : 2, right: yLabel ? 16 : 2, top: 10, bottom: xLabel ? 38 : 4 };
    this.width = Math.max(40, parent.clientWidth - margin.left - margin.right);
    this.height = height - margin.top - margin.bottom;
    this.x = d3.scaleLinear(xRange, [0, this.width]);
    this.y = d3.scaleLinear(yRange, [this.height, 0]);
    /** @type {DOMRect[]} */
    this.captions = [];
    this.frame = d3.select(parent).append("svg")
      .attr("role", "img").attr("aria-label", [yLabel, xLabel].filter(Boolean).join(" against "))
      .attr("width", this.width + margin.left + margin.right).attr("height", height)
      .append("g").attr("transform", `translate(${margin.left},${margin.top})`);
    // An inner svg clips what is drawn in it.
    this.area = this.frame.append("svg").attr("width", this.width).attr("height", this.height);
    this.xAxis = this.frame.append("g").attr("transform", `translate(0,${this.height})`)
      .call(d3.axisBottom(this.x).ticks(xLabel && yLabel ? Math.max(2.5, this.width / 80) : 0, "f"));
    this.yAxis = this.frame.append("g")
      .call(d3.axisLeft(this.y).ticks(yLabel ? Math.max(3.5, this.height / 40) : 0, yRange[1] > 1e4 ? "~s" : "f"));
    /** @param {string} text @param {string} place */
    const label = (text, place) => this.frame.append("text").attr("class", "label")
      .attr("text-anchor", "middle").attr("transform", place).text(text);
    label(xLabel, `translate(${this.width / 2},${this.height + 33})`);
    label(yLabel, `translate(-50,${this.height / 2}) rotate(-90)`);
  }

  /**
   * Numbers an axis of arrival times by their 1/K0, if they are times in a ramp.
   * @param {"x" | "y"} side @param {Ramp | undefined} ramp
   */
  numberBy(side, ramp) {
    if (!ramp) return;
    const { start, slope_per_ms, bend_per_ms } = ramp;
    const scale = this[side];
    const values = d3.scaleLinear(scale.domain().map(
      (/** @type {number} */ ms) => (start + slope_per_ms * ms) / (1 + bend_per_ms * ms)), [0, 1]);
    const count = side === "x" ? Math.max(2.5, this.width / 80) : Math.max(3.5, this.height / 40);
    /** @type {number[]} */
    const ticks = values.ticks(count);
    const labels = ticks.map(values.tickFormat(count, "f"));
    (side === "x" ? this.xAxis : this.yAxis).call((side === "x" ? d3.axisBottom : d3.axisLeft)(scale)
      .tickValues(ticks.map((value) => (value - start) / (slope_per_ms - bend_per_ms * value)))
      .tickFormat((/** @type {number} */ _ms, /** @type {number} */ i) => labels[i]));
  }

  /** @param {Point} point @returns {string} */
  at(point) {
    return `${this.x(point[0]).toFixed(1)},${this.y(point[1]).toFixed(1)}`;
  }

  /** @param {string} path @param {string} colour @returns {any} */
  stroke(path, colour) {
    return this.area.append("path").attr("d", path).attr("fill", "none")
      .attr("stroke", colour).attr("stroke-width", 1.5);
  }

  /** @param {Point[]} points @param {string} [colour] @returns {any} */
  line(points, colour = colours.blue) {
    return this.stroke(points.map((point, i) => (i ? "L" : "M") + this.at(point)).join(""), colour);
  }

  /**
   * One path for all, which stays fast.
   * @param {Point[]} points @param {string} [colour]
   */
  dots(points, colour = colours.blue, size = 7) {
    return this.stroke(points.map((point) => `M${this.at(point)}h0`).join(""), colour)
      .attr("stroke-width", size).attr("stroke-linecap", "round");
  }

  /** @param {Point[]} points @param {string} [colour] */
  crosses(points, colour = colours.grey) {
    this.stroke(points.map((point) => `M${this.at(point)}m-4,-4l8,8m-8,0l8,-8`).join(""), colour);
  }

  /** @param {Point} point */
  ring(point, colour = colours.orange) {
    this.area.append("circle").attr("transform", `translate(${this.at(point)})`).attr("r", 8)
      .attr("fill", "none").attr("stroke", colour).attr("stroke-width", 2);
  }

  /** @param {Point[]} points @returns {any} */
  sticks(points, colour = colours.blue, width = 3) {
    return this.stroke(points.map((point) => `M${this.at(point)}V${this.height}`).join(""), colour)
      .attr("stroke-width", width);
  }

  /**
   * Writes beside a point, on the side that has room, or above it, unless that would cover an earlier caption.
   * @param {Point} point @param {string} text
   */
  caption(point, text, above = false) {
    const [x, y] = [this.x(point[0]), this.y(point[1])];
    const [dx, dy, anchor] = above ? [0, -3, "middle"] : x < 0.7 * this.width ? [6, 9, "start"] : [-6, 0, "end"];
    const caption = this.frame.append("text").attr("class", "caption").attr("x", x + dx).attr("y", y + dy)
      .attr("text-anchor", anchor).text(text);
    /** @type {DOMRect} */
    const box = caption.node().getBBox();
    const covers = this.captions.some((other) => box.x < other.x + other.width + 4 && other.x < box.x + box.width + 4 &&
      box.y < other.y + other.height && other.y < box.y + box.height);
    if (covers) caption.remove();
    else this.captions.push(box);
  }

  /**
   * A dashed line across the plot.
   * @param {"x" | "y"} axis @param {number} value
   */
  rule(axis, value, colour = colours.grey) {
    const path = axis === "x" ? `M${this.x(value)},0V${this.height}` : `M0,${this.y(value)}H${this.width}`;
    this.stroke(path, colour).attr("stroke-width", 1).attr("stroke-dasharray", "4 3");
  }

  /**
   * The row whose place is nearest to the pointer, if one is near.
   * @param {Row[]} rows @param {(row: Row) => Point | undefined} placeOf
   * @param {(row: Row) => number} [weightOf] how much it draws the eye
   * @returns {Row | undefined}
   */
  pointedAt(rows, placeOf, weightOf = () => 1) {
    const [x, y] = d3.mouse(this.frame.node());
    const near = rows.map((row) => {
      const place = placeOf(row);
      return { row, distance: place ? Math.hypot(this.x(place[0]) - x, this.y(place[1]) - y) : Infinity };
    }).filter(({ distance }) => distance < 12);
    return near.map(({ row, distance }) => ({ row, pull: weightOf(row) / (1 + distance ** 2) }))
      .sort((a, b) => b.pull - a.pull).map(({ row }) => row)[0];
  }
}
