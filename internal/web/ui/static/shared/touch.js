// @ts-check
// Zoom by touch, which uPlot lacks.

/** @import { Range } from "./layers.js" */

/** A shorter swipe is a tap. */
const leastSwipePx = 24;

/**
 * A sideways swipe chooses a range, as a drag does, and two fingers pinch.
 * @param {uPlot} plot
 * @param {(range: Range) => void} choose
 */
export function zoomByTouch(plot, choose) {
  /** @type {number[]} */
  let began = [];
  /** @type {number[]} */
  let now = [];
  const positions = (/** @type {TouchEvent} */ { touches }) => [...touches].map(({ clientX }) => clientX - plot.over.getBoundingClientRect().left);
  const time = (/** @type {number} */ x) => plot.posToVal(x, "x");

  plot.over.addEventListener("touchstart", (event) => void (began = now = positions(event)), { passive: true });
  plot.over.addEventListener("touchmove", (event) => {
    now = positions(event);
    const swipe = now.length === 1 && began.length === 1 ? Math.abs(now[0] - began[0]) : 0;
    plot.setSelect({ left: Math.min(now[0], began[0]), width: swipe < leastSwipePx ? 0 : swipe, top: 0, height: plot.over.clientHeight }, false);
  }, { passive: true });
  // The browser cancels the pointer when it takes a gesture for scrolling.
  plot.over.addEventListener("pointercancel", () => void (began = []));
  plot.over.addEventListener("touchend", () => {
    const [from, to] = [began, now];
    began = [];
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (from.length === 1 && Math.abs(to[0] - from[0]) >= leastSwipePx) {
      choose([time(Math.min(from[0], to[0])), time(Math.max(from[0], to[0]))]);
    } else if (from.length === 2 && to.length === 2) {
      // Each finger keeps the time that was under it.
      const secondsPerPx = (time(from[1]) - time(from[0])) / (to[1] - to[0]);
      const left = time(from[0]) - secondsPerPx * to[0];
      if (secondsPerPx > 0 && secondsPerPx < Infinity) choose([left, left + secondsPerPx * plot.over.clientWidth]);
    }
  });
}
