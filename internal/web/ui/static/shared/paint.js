// @ts-check
// Paints what lies behind and over a chart's lines.

import { color } from "./theme.js";

/** @import { Band, Layers, Level, Spans } from "./layers.js" */

export const fontFamily = 'Inter, system-ui, -apple-system, "Segoe UI", sans-serif';

/** The plotting area of one chart, in the canvas's pixels. */
class Canvas {
  /** @param {uPlot} plot */
  constructor(plot) {
    this.plot = plot;
    this.pen = plot.ctx;
    this.px = uPlot.pxRatio;
    this.left = plot.bbox.left;
    this.top = plot.bbox.top;
    this.right = this.left + plot.bbox.width;
    this.bottom = this.top + plot.bbox.height;
  }

  x = (/** @type {number} */ time) => this.plot.valToPos(time, "x", true);
  y = (/** @type {number} */ value) => this.plot.valToPos(value, "y", true);

  /**
   * @param {string} name of the colour
   * @param {number} opacity
   * @param {(pen: CanvasRenderingContext2D) => void} draw
   */
  ink(name, opacity, draw) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, 0, this.right - this.left, this.bottom);
    pen.clip();
    pen.beginPath();
    pen.fillStyle = pen.strokeStyle = color(name);
    pen.globalAlpha = opacity;
    pen.lineWidth = this.px;
    pen.setLineDash([]);
    draw(pen);
    pen.restore();
  }

  /**
   * Centres text on x as far as the edges allow.
   * @param {string} text
   * @param {string} name of the colour
   * @param {number} x
   * @param {number} y
   */
  write(text, name, x, y) {
    this.ink(name, 1, (pen) => {
      pen.font = `600 ${11.5 * this.px}px ${fontFamily}`;
      pen.textAlign = "center";
      pen.textBaseline = "bottom";
      const half = pen.measureText(text).width / 2 + 4 * this.px;
      pen.fillText(text, Math.min(Math.max(x, this.left + half), this.right - half), y - 5 * this.px);
    });
  }

  /** @param {{time: number, label: string}} now */
  future({ time, label }) {
    const x = Math.round(this.x(time));
    this.ink("future", 1, (pen) => pen.fillRect(x, this.top, Math.max(0, this.right - x), this.bottom - this.top));
    if (x < this.left || x > this.right) return;
    this.ink("muted", 0.6, (pen) => pen.fillRect(x, this.top, this.px, this.bottom - this.top));
    this.write(label, "muted", x, this.top);
  }

  /** @param {{time: number, label: string}} moment */
  moment({ time, label }) {
    const x = Math.round(this.x(time));
    if (x < this.left || x > this.right) return;
    this.ink("anomaly", 1, (pen) => pen.fillRect(x, this.top, this.px, this.bottom - this.top));
    this.write(label, "anomaly", x - 24 * this.px, this.top + 22 * this.px);
  }

  /** @param {Spans} spans */
  spans({ ranges, color }) {
    for (const [from, to] of ranges) {
      const width = Math.max(this.x(to) - this.x(from), 3 * this.px);
      this.ink(color, 0.13, (pen) => pen.fillRect(this.x(from), this.top, width, this.bottom - this.top));
      this.ink(color, 1, (pen) => pen.fillRect(this.x(from), this.top, width, 3 * this.px));
    }
  }

  /** @param {Band} band */
  band({ times, lower, upper, color, opacity }) {
    const known = (/** @type {number} */ i) => lower[i] != null && upper[i] != null;
    this.ink(color, opacity, (pen) => {
      pen.rect(this.left, this.top, this.right - this.left, this.bottom - this.top);
      pen.clip();
      pen.beginPath();
      for (let start = 0, end = 0; start < times.length; start = ++end) {
        while (known(end)) end++;
        if (end === start) continue;
        pen.moveTo(this.x(times[start]), this.y(Number(lower[start])));
        for (let i = start; i < end; i++) pen.lineTo(this.x(times[i]), this.y(Number(upper[i])));
        for (let i = end - 1; i >= start; i--) pen.lineTo(this.x(times[i]), this.y(Number(lower[i])));
      }
      pen.fill();
    });
  }

  /** @param {Level} level */
  level({ value, label, crossing }) {
    const y = this.y(value);
    // Inside the plot, since the label of the present may stand above it.
    if (y < this.top) return this.write(`${label} ↑`, "limit", this.left, this.top + 22 * this.px);
    if (y > this.bottom) return this.write(`${label} ↓`, "limit", this.left, this.bottom);
    this.ink("limit", 1, (pen) => {
      pen.setLineDash([6 * this.px, 4 * this.px]);
      pen.moveTo(this.left, y);
      pen.lineTo(this.right, y);
      pen.stroke();
    });
    this.write(label, "limit", this.left, y);
    if (!crossing) return;
    const [from, to] = crossing.window.map((time) => Math.min(this.x(time), this.right));
    this.ink("limit", 0.25, (pen) => pen.fillRect(from, y - 4 * this.px, to - from, 8 * this.px));
    const x = this.x(crossing.time);
    if (x < this.left || x > this.right) return;
    this.ink("limit", 1, (pen) => {
      pen.arc(x, y, 4.5 * this.px, 0, 2 * Math.PI);
      pen.fill();
    });
    this.write(crossing.label, "limit", x, y - 3 * this.px);
  }
}

/**
 * @param {uPlot} plot
 * @param {Layers} layers
 */
export function paintBehind(plot, { now, spans = [], bands = [] }) {
  const canvas = new Canvas(plot);
  if (now) canvas.future(now);
  spans.forEach((one) => canvas.spans(one));
  bands.forEach((one) => canvas.band(one));
}

/**
 * @param {uPlot} plot
 * @param {Layers} layers
 */
export function paintOver(plot, { level, moment }) {
  if (moment) new Canvas(plot).moment(moment);
  if (level) new Canvas(plot).level(level);
}
