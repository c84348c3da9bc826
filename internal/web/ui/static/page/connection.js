// @ts-check
// Says so, wherever the page is scrolled to, when what it shows may be out of date.

import { byId } from "../shared/dom.js";

/** @param {string} trouble empty if there is none */
export function showConnection(trouble) {
  const banner = byId("connection");
  if (banner.textContent !== trouble) banner.textContent = trouble;
  banner.hidden = !trouble;
  document.body.classList.toggle("outdated", !!trouble);
}
