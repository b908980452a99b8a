import { h, svg } from "./dom.js";
import { spell } from "./format.js";
import { CROSS, DENSE_MARKS_MAX } from "./timeline.js";

/** @import { Run } from "./model.js" */
/** @import { Timeline } from "./timeline.js" */

/**
 * Explains the marks that a timeline has.
 * @param {Run} run
 * @param {Timeline} drawn
 */
export function legend(run, drawn) {
  const { dense, timeline, report } = run;
  const line = (/** @type {string} */ className) => svg("path", { class: className, d: "M-11 0h22" });
  const group = (/** @type {string} */ className, /** @type {Node} */ shape) =>
    svg("g", { class: className }, shape);
  /** @type {[selector: string, words: string, sample: Node][]} */
  const keys = [
    [".write", "write", group("mark write hue-0", svg("circle", { r: 7 }))],
    [".read", "read", group("mark read", svg("rect", { x: -4.5, y: -4.5, width: 9, height: 9, rx: 2 }))],
    [".refused", "error", group("mark refused", svg("path", { d: "M0-6l6.5 11h-13z" }))],
    [".conflict", "conflict", group("mark conflict", svg("path", { d: "M0-6l6 6-6 6-6-6z" }))],
    [".lost, .cross", "lost write", group("mark cross", svg("path", { d: CROSS }))],
    [".band", "confirmed copy", line("band hue-0")],
    [".tentative", "tentative copy", line("band hue-0 tentative")],
    [".held", "message held back", group("flight hue-0", line("held"))],
    [".fault", "fault", svg("rect", { class: "fault", x: -9, y: -6, width: 18, height: 12, rx: 3 })],
  ];
  const entries = keys
    .filter(([selector]) => drawn.node.querySelector(selector))
    .map(([, words, sample]) =>
      h(
        "li",
        {},
        svg(
          "svg",
          { class: "timeline", width: 24, height: 16, viewBox: "-12 -8 24 16", "aria-hidden": "true" },
          sample,
        ),
        words,
      ),
    );
  const notes = [
    dense
      ? timeline.messages.length > 0 && "A sample of the messages is drawn"
      : drawn.narrow && "Time is not to scale",
    timeline.until !== null && `, up to ${spell(timeline.until)}`,
    dense &&
      Math.max(report.conflictCount, report.fates.lost) > DENSE_MARKS_MAX &&
      ". Not every conflict and loss is marked",
  ];
  return h("ul", { class: "legend" }, entries, notes[0] && h("li", { class: "remark" }, notes));
}
