// @ts-check
// What a chart is made of, and the arithmetic on it. Times are Unix seconds, ascending.

/**
 * @typedef {(number | null)[]} Values null is a gap
 * @typedef {[number, number]} Range
 *
 * @typedef {object} Named
 * @property {string} group its entry in the legend, which several layers can share
 * @property {string} color a variable of the style sheet
 * @property {string} [label] its name under the pointer, if not the group's
 *
 * @typedef {Named & {times: number[], values: Values, width?: number, dash?: number[], stepped?: boolean, guide?: boolean}} Line
 *   a guide only leads the eye, and has no say in the scale
 * @typedef {Named & {times: number[], lower: Values, upper: Values, opacity: number}} Band
 * @typedef {Named & {ranges: Range[]}} Spans stretches of time
 *
 * @typedef {object} Level a value to stay clear of
 * @property {number} value
 * @property {string} label
 * @property {{time: number, label: string, window: Range}} [crossing]
 *
 * @typedef {object} Layers
 * @property {Line[]} lines
 * @property {Band[]} [bands]
 * @property {Spans[]} [spans]
 * @property {Level} [level]
 * @property {{time: number, label: string}} [now] where the future begins
 * @property {{time: number, label: string}} [moment] one that a link points at
 * @property {import("./units.js").Unit} [unit]
 */

/**
 * Each flag holds until the next time.
 * @param {number[]} times
 * @param {boolean[]} flags
 */
export function flagged(times, flags) {
  /** @type {Range[]} */
  const ranges = [];
  times.forEach((time, i) => {
    if (!flags[i]) return;
    const end = times[i + 1] ?? time;
    if (flags[i - 1]) ranges[ranges.length - 1][1] = end;
    else ranges.push([time, end]);
  });
  return ranges;
}

/**
 * The index of the nearest time, or -1 if the times do not reach that far.
 * @param {number[]} times
 * @param {number} time
 */
export function nearest(times, time) {
  const after = times.findIndex((t) => t >= time);
  if (after <= 0) return times[0] === time ? 0 : -1;
  return times[after] - time <= time - times[after - 1] ? after : after - 1;
}

/** How many times the spread of the lines a band may add to the axis, on each side. */
const bandReach = 3;

/**
 * Whether values differ only by the rounding of single precision.
 * @param {number} least
 * @param {number} most
 */
export const isFlat = (least, most) => most - least <= 4e-7 * Math.abs(most);

/**
 * The values to fit on the axis. A distant level is left out and a very wide band is cut, or they would flatten all else.
 * @param {Layers} layers
 * @param {Range} range
 * @returns {Range}
 */
export function extent({ lines, bands = [], level }, [from, to]) {
  let [least, most] = [Infinity, -Infinity];
  const take = (/** @type {number | null} */ value) => {
    if (value != null) [least, most] = [Math.min(least, value), Math.max(most, value)];
  };
  const takeVisible = (/** @type {number[]} */ times, /** @type {Values} */ values) =>
    times.forEach((time, i) => (times[i + 1] ?? time) >= from && (times[i - 1] ?? time) <= to && take(values[i]));
  for (const line of lines) if (!line.guide) takeVisible(line.times, line.values);
  const [lowest, highest] = [least, most];
  for (const band of bands) [band.lower, band.upper].forEach((edge) => takeVisible(band.times, edge));
  const spread = lowest < highest && !isFlat(lowest, highest) ? highest - lowest : Infinity;
  if (spread < Infinity) [least, most] = [Math.max(least, lowest - bandReach * spread), Math.min(most, highest + bandReach * spread)];
  if (level) {
    const reach = 2 * Math.min(most - least, spread);
    const crosses = level.crossing && from <= level.crossing.time && level.crossing.time <= to;
    if (crosses || (least - reach <= level.value && level.value <= most + reach)) take(level.value);
  }
  if (least > most) return [0, 1];
  const margin = 0.08 * (isFlat(least, most) ? Math.abs(most) || 1 : most - least);
  const nearZero = least >= 0 && least < 0.25 * most;
  return [nearZero ? 0 : least - margin, most + margin];
}
