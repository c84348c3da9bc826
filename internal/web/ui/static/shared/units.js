// @ts-check
// Spells values in a forecast's unit, as its alerts do.

import { day, hour, minute, number, unknown } from "./format.js";

/** @typedef {[size: number, symbol: string][]} Scales the largest first */

/** @type {Scales} */
const times = [[day, " d"], [hour, " h"], [minute, " min"], [1, " s"], [1e-3, " ms"], [1e-6, " µs"]];
/** @type {Scales} */
const sizes = [" Pi", " Ti", " Gi", " Mi", " Ki", " "].map((prefix, i) => [1024 ** (5 - i), `${prefix}B`]);
/** The distances between the ticks of an axis that are round in seconds, minutes, hours and days. */
const timeSteps = [1, 2, 5, 10, 15, 30, ...[1, 2, 5, 10, 15, 30].map((n) => n * minute), ...[1, 2, 3, 6, 12].map((n) => n * hour)];

/**
 * 1, 2 and 5 times each power of ten, from 10 ** from up to 10 ** to.
 * @param {number} from
 * @param {number} to
 */
const decimal = (from, to) => Array.from({ length: to - from }, (_, i) => [1, 2, 5].map((n) => Number(`${n}e${from + i}`))).flat();

export class Unit {
  /** @type {Scales} */
  #scales = [];
  #suffix = "";
  /**
   * The distances that an axis may put between its ticks, where decimal ones would not be round.
   * @type {number[] | undefined}
   */
  steps;

  /** @param {string} [name] */
  constructor(name = "") {
    this.name = name;
    if (/^bytes(\/|$)/.test(name)) {
      [this.#scales, this.#suffix] = [sizes, name.slice("bytes".length)];
      this.steps = [...decimal(-12, 0), ...Array.from({ length: 104 }, (_, i) => 2 ** i)];
    } else if (name === "seconds") {
      this.#scales = times;
      this.steps = [...decimal(-15, 0), ...timeSteps, ...decimal(0, 27).map((n) => n * day)];
    } else if (name === "ratio") this.#scales = [[0.01, "%"]];
    else if (name) this.#suffix = ` ${name}`;
  }

  /**
   * Leaves out a unit that is only a word.
   * @param {number | null | undefined} value
   * @param {number} digits significant ones
   */
  brief(value, digits = 4) {
    if (value == null || !this.#scales.length) return number(value, digits);
    const [size, symbol] = this.#scales.find(([size]) => (Math.abs(value) || 1) >= size) ?? this.#scales[this.#scales.length - 1];
    return number(value / size, digits) + symbol + this.#suffix;
  }

  /** What brief leaves out. */
  get word() {
    return this.#scales.length ? "" : this.#suffix;
  }

  /** @param {number | null | undefined} value */
  spell(value) {
    return value == null ? unknown : this.brief(value) + this.word;
  }

  /**
   * Spells values briefly, with as many digits as it takes to tell them apart.
   * @param {(number | null)[]} values
   */
  distinct(values) {
    const spell = (/** @type {number} */ digits) => values.map((value) => this.brief(value, digits));
    let digits = 4;
    while (digits < 12 && new Set(spell(digits)).size < new Set(spell(12)).size) digits++;
    return spell(digits);
  }

  /**
   * @param {number | null} lower
   * @param {number | null} upper
   */
  between(lower, upper) {
    return lower == null || upper == null ? unknown : this.distinct([lower, upper]).join(" to ");
  }
}

export const plain = new Unit();
