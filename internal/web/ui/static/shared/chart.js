// @ts-check
// A time chart with a legend, values under the pointer, and zoom.

import { axes } from "./axes.js";
import { element, tag, update } from "./dom.js";
import { extent } from "./layers.js";
import { legend, readings } from "./legend.js";
import { paintBehind, paintOver } from "./paint.js";
import { color, onThemeChange } from "./theme.js";
import { zoomByTouch } from "./touch.js";
import { plain } from "./units.js";

/** @import { Clock } from "./format.js" */
/** @import { Layers, Line, Range } from "./layers.js" */

export class Chart {
  /** @type {uPlot | undefined} */
  #plot;
  /** @type {Layers} */
  #layers = { lines: [] };
  /** @type {Range} */
  #range = [0, 1];
  /** @type {Set<string>} */
  #hidden = new Set();
  #area;
  #legend = tag("div.legend");
  #tooltip = element("div.tooltip", { hidden: true });
  #description;
  #clock;
  #onZoom;
  #shift = false;

  /**
   * @param {string} description for those who cannot see it
   * @param {Clock} clock
   * @param {(range: Range | null, shift?: boolean) => void} onZoom is told of a drag and of the Shift key, and with null of a double click
   */
  constructor(description, clock, onZoom) {
    this.#clock = clock;
    this.#onZoom = onZoom;
    this.#area = element("div.plot", { role: "img" });
    this.#description = description;
    this.element = tag("div.chart", this.#area, this.#legend);
    new ResizeObserver(() => this.#resize()).observe(this.#area);
    onThemeChange(() => {
      this.#resize();
      this.#draw();
    });
  }

  /**
   * @param {Layers} layers lines are drawn in order, so the last is on top
   * @param {Range} range
   */
  show(layers, range) {
    const styles = (/** @type {Layers} */ { lines, unit }) => lines.map((line) => line.group + line.color).join() + unit?.name;
    if (styles(layers) !== styles(this.#layers)) {
      this.#plot?.destroy();
      this.#plot = undefined;
    }
    [this.#layers, this.#range] = [layers, range];
    this.#area.ariaLabel = `${this.#description}, from ${range.map((time) => this.#clock.fullMoment(time)).join(" to ")}`;
    this.#draw();
  }

  /** Brings back what the legend has hidden, at the next show. */
  unhide() {
    this.#hidden.clear();
  }

  /** @returns {Layers} */
  get #visible() {
    const { lines, bands, spans } = this.#layers;
    const shown = (/** @type {{group: string}} */ layer) => !this.#hidden.has(layer.group);
    return { ...this.#layers, lines: lines.filter(shown), bands: bands?.filter(shown), spans: spans?.filter(shown) };
  }

  get #size() {
    return { width: this.#area.clientWidth, height: this.#area.clientHeight };
  }

  #resize() {
    if (this.#plot && this.#size.width) this.#plot.setSize(this.#size);
    else this.#draw();
  }

  #draw() {
    update(this.#legend, ...legend(this.#layers, this.#hidden, (group) => this.#toggle(group)));
    const { lines } = this.#layers;
    if (!this.#size.width || !lines.length) return;
    // The ends of the range are points too, so that uPlot draws even where no line does.
    const tables = [...lines.map((line) => [line.times, line.values]), [this.#range]];
    const data = uPlot.join(/** @type {uPlot.AlignedData[]} */ (tables));
    const plot = (this.#plot ??= this.#create(data));
    plot.batch(() => {
      plot.setData(data, false);
      lines.forEach((line, i) => (plot.series[i + 1].show = !this.#hidden.has(line.group)));
      const [min, max] = extent(this.#visible, this.#range);
      plot.setScale("x", { min: this.#range[0], max: this.#range[1] });
      plot.setScale("y", { min, max });
    });
    plot.redraw(true, true);
  }

  /** @param {string} group */
  #toggle(group) {
    if (!this.#hidden.delete(group)) this.#hidden.add(group);
    const position = [...this.#legend.children].findIndex((entry) => entry === document.activeElement);
    this.#draw();
    this.#legend.querySelectorAll("button")[position]?.focus();
  }

  /** @param {uPlot.AlignedData} data */
  #create(data) {
    /** @type {uPlot.Options} */
    const options = {
      ...this.#size,
      padding: [22, 28, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), this.#clock.zone),
      scales: { x: { auto: false }, y: { auto: false } },
      axes: axes(this.#clock, this.#layers.unit ?? plain),
      series: [{}, ...this.#layers.lines.map(style)],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 6 }, bind: { dblclick: () => null } },
      hooks: {
        drawAxes: [(plot) => paintBehind(plot, this.#visible)],
        draw: [(plot) => paintOver(plot, this.#visible)],
        setCursor: [(plot) => this.#point(plot)],
        setSelect: [(plot) => this.#zoom(plot)],
      },
    };
    const plot = new uPlot(options, data, this.#area);
    plot.over.append(this.#tooltip);
    plot.over.addEventListener("mousedown", ({ shiftKey }) => (this.#shift = shiftKey));
    plot.over.addEventListener("dblclick", () => this.#onZoom(null));
    zoomByTouch(plot, (range) => this.#onZoom(range));
    return plot;
  }

  /** @param {uPlot} plot */
  #zoom(plot) {
    const { left, width } = plot.select;
    const [from, to] = [left, left + width].map((x) => Math.round(plot.posToVal(x, "x")));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (from < to) this.#onZoom([from, to], this.#shift);
  }

  /** @param {uPlot} plot */
  #point(plot) {
    const { idx, left = 0 } = plot.cursor;
    const time = idx == null || left < 0 ? undefined : plot.data[0][idx];
    const rows = time === undefined ? [] : readings(this.#visible, time);
    this.#tooltip.hidden = !rows.length;
    if (time === undefined) return;
    const heading = `${this.#clock.date(time)}, ${time % 60 ? this.#clock.seconds(time) : this.#clock.minutes(time)}`;
    this.#tooltip.replaceChildren(tag("header", heading), ...rows);
    const [gap, width] = [14, this.#tooltip.offsetWidth];
    const fits = left + gap + width < plot.over.clientWidth;
    this.#tooltip.style.left = `${fits ? left + gap : Math.max(-plot.over.offsetLeft, left - gap - width)}px`;
  }
}

/**
 * @param {Line} line
 * @returns {uPlot.Series}
 */
function style(line) {
  const ink = () => color(line.color);
  return {
    stroke: ink,
    width: line.width ?? 1.5,
    dash: line.dash?.map((length) => length * uPlot.pxRatio),
    paths: line.stepped ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
    points: { show: false, size: 4, width: 0, fill: ink, filter: lonePoints },
  };
}

/**
 * A sample between two gaps has no line, and would not be seen.
 * @param {uPlot} plot
 * @param {number} series
 */
function lonePoints(plot, series) {
  const values = plot.data[series];
  const own = [...values.keys()].filter((i) => values[i] !== undefined);
  return own.filter((i, n) => values[i] != null && values[own[n - 1]] == null && values[own[n + 1]] == null);
}
