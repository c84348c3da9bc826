// @ts-check
// Spells numbers, durations and times. What is not known is a dash, never a zero.

export const unknown = "–";
export const minute = 60;
export const hour = 3600;
export const day = 86400;

/** @type {[number, string][]} */
const magnitudes = [[1e15, "P"], [1e12, "T"], [1e9, "G"], [1e6, "M"], [1e3, "k"]];

/**
 * @param {number | null | undefined} value
 * @param {number} digits significant ones
 */
export function number(value, digits = 4) {
  if (value == null || !Number.isFinite(value)) return unknown;
  // Rounding comes first, or 999,960 would be 1,000k.
  const size = Math.abs(Number(value.toPrecision(digits)));
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e18) return Number(value.toPrecision(digits)).toExponential();
  const [unit, suffix] = (size >= 1e4 && magnitudes.find(([unit]) => size >= unit)) || [1, ""];
  const whole = Math.floor(Math.log10(Math.abs(value) / unit)) + 1;
  return (value / unit).toLocaleString("en", { maximumSignificantDigits: Math.max(digits, whole) }) + suffix;
}

/**
 * @param {number | null | undefined} share
 * @param {number} decimals
 */
export const percent = (share, decimals = 0) => (share == null ? unknown : `${(100 * share).toFixed(decimals)}%`);

/** @type {[number, string][]} */
const units = [[day, "d"], [hour, "h"], [minute, "m"], [1, "s"]];

/**
 * The two largest units, as in "1h 30m".
 * @param {number | null | undefined} seconds
 */
export function duration(seconds) {
  if (seconds == null) return unknown;
  const largest = units.findIndex(([size]) => seconds >= size);
  if (largest < 0) return "0s";
  const [finest] = units[largest + 1] ?? units[largest];
  let left = Math.round(seconds / finest) * finest;
  const parts = [];
  for (const [size, name] of units) {
    if (left >= size) parts.push(Math.floor(left / size) + name);
    left %= size;
  }
  return parts.join(" ");
}

/**
 * A half goes to the even number, as in the texts that promcast writes itself.
 * @param {number} n
 */
export const whole = (n) => n.toLocaleString("en", /** @type {Intl.NumberFormatOptions} */ ({ maximumFractionDigits: 0, roundingMode: "halfEven" }));

/**
 * @param {number} n
 * @param {string} one
 * @param {string} many
 */
export const count = (n, one, many = `${one}s`) => `${whole(n)} ${n === 1 ? one : many}`;

/** Spells Unix seconds in one time zone. */
export class Clock {
  /** @param {string} [zone] the browser's by default, and UTC for one that the browser does not know */
  constructor(zone) {
    try {
      this.zone = new Intl.DateTimeFormat("en-GB", { timeZone: zone }).resolvedOptions().timeZone;
    } catch {
      this.zone = "UTC";
    }
    const formatter = (/** @type {Intl.DateTimeFormatOptions} */ options) => {
      const format = new Intl.DateTimeFormat("en-GB", { timeZone: this.zone, hourCycle: "h23", ...options });
      return (/** @type {number} */ time) => (Math.abs(time) < 8e12 ? format.format(time * 1000).replaceAll(",", "") : unknown);
    };
    this.date = formatter({ weekday: "short", day: "numeric", month: "short" });
    this.fullDate = formatter({ day: "numeric", month: "short", year: "numeric" });
    this.minutes = formatter({ hour: "2-digit", minute: "2-digit" });
    this.seconds = formatter({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
  }

  /** @param {number} time */
  moment(time) {
    return `${this.date(time)}, ${this.minutes(time)}`;
  }

  /** @param {number} time */
  fullMoment(time) {
    return `${this.fullDate(time)}, ${this.minutes(time)}`;
  }
}
