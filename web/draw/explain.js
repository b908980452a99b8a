// What became of the writes, in words: losses, conflicts, findings, anomalies and assumptions.

import { h, table } from "./dom.js";
import { clip, compact, content, count, FATES, grouped, isObject, spell } from "./format.js";

/** @import { Child } from "./dom.js" */
/** @import { Anomaly, Assumption, Conflict, Fate, Finding, Item, LostWrite, Report } from "./report.js" */
/** @import { Run } from "./model.js" */

const DIFF_ROWS_MAX = 12;

const LOSS_WORDS = {
  lww: "to the last writer",
  "lww-tie": "in a tie",
  "delete-wins": "to a delete",
  resolver: "to the resolver",
  "region-loss": "with its region",
  "unique-key": "on a unique key",
  failover: "before a failover",
};

/**
 * The lettered disc by which a step's write is known, if it has one.
 * @param {Run} run
 * @param {string | undefined} step
 */
export function disc(run, step) {
  const tag = run.tags.get(step ?? "");
  return tag && h("span", { class: `disc hue-${tag.hue}`, title: step }, tag.letter);
}

/**
 * @param {Run} run
 * @param {string} step
 */
export function writeName(run, step) {
  return h("span", { class: "who" }, disc(run, step), run.tags.get(step)?.letter !== step && clip(step, 60));
}

/**
 * @param {"good" | "bad" | "warning" | "plain"} tone
 * @param {...Child} words
 */
export const chip = (tone, ...words) => h("span", { class: `chip ${tone}` }, words);

/**
 * @param {Fate} fate
 * @param {string} [words]
 */
export function fateChip(fate, words = FATES[fate]) {
  const tones = /** @type {const} */ ({
    lost: "bad",
    feed: "warning",
    pending: "warning",
    superseded: "plain",
    kept: "good",
    merged: "good",
  });
  return chip(tones[fate], words);
}

/** @param {Report} report */
export function fateChips({ fates, lostChangeCount }) {
  const all = /** @type {Fate[]} */ (Object.keys(FATES));
  const chips = all
    .filter((fate) => fates[fate])
    .map((fate) => fateChip(fate, `${grouped(fates[fate])} ${FATES[fate]}`));
  if (lostChangeCount > 0) return [...chips, chip("bad", `${count(lostChangeCount, "change")} lost`)];
  return fates.lost ? chips : [...chips, chip("good", "none lost")];
}

/** @param {unknown} value */
export function valueCell(value) {
  if (value === undefined) return h("span", { class: "absent" }, "absent");
  const listed = Array.isArray(value) && value.some(isObject) && value.map(compact).join("\n");
  return h("code", { class: "cell" }, clip(listed || compact(isObject(value) ? content(value) : value), 300));
}

/**
 * Sets versions side by side, in the fields in which they differ.
 * @param {Child[]} headings
 * @param {[path: string, ...values: unknown[]][]} rows
 * @param {string} [className]
 */
export function diffTable(headings, rows, className = "") {
  if (rows.length === 0) return null;
  // A narrow table stacks its versions, and each then needs its heading beside it.
  const cell = (/** @type {unknown} */ value, /** @type {number} */ i) => {
    const heading = headings[i];
    const label = h("span", { class: "side" }, heading instanceof Node ? heading.cloneNode(true) : heading);
    return h("div", { class: "version" }, label, valueCell(value));
  };
  const cells = rows
    .slice(0, DIFF_ROWS_MAX)
    .map(([path, ...values]) => [path ? h("code", {}, clip(path, 80)) : "whole item", ...values.map(cell)]);
  const more = rows.length - cells.length;
  const longest = Math.max(...rows.slice(0, DIFF_ROWS_MAX).map(([path]) => path.length || 8));
  return h(
    "div",
    { class: "differences", "--path": Math.min(Math.max(longest, 5), 16) },
    table(["Field", ...headings], cells, `diff ${className}`),
    more > 0 && h("p", { class: "quiet" }, `and ${count(more, "more field")}`),
  );
}

/**
 * @param {Item | null} item
 * @param {string} path
 */
function valueAt(item, path) {
  /** @type {unknown} */
  let value = item ?? undefined;
  for (const part of path.split("/").slice(1)) {
    const holder = /** @type {Item} */ (Object(value));
    const names = [part, part.replace(/^"(.*)"$/, "$1"), part.replaceAll("~1", "/").replaceAll("~0", "~")];
    const name = names.find((each) => Object.hasOwn(holder, each));
    value = name === undefined ? undefined : holder[name];
  }
  return value;
}

/**
 * @param {"good" | "bad" | "warning" | "plain"} tone
 * @param {Child[]} heading
 * @param {...(Child | Child[])} body
 */
export function card(tone, heading, ...body) {
  return h("article", { class: `card ${tone}` }, h("div", { class: "card-title" }, heading), ...body);
}

/** @param {string} fix */
export const fixLine = (fix) => fix !== "" && h("p", { class: "fix" }, h("b", {}, "Fix: "), fix);

/**
 * @param {Run} run
 * @param {LostWrite} lost
 */
export function lossCard(run, lost) {
  return card(
    "bad",
    [
      writeName(run, lost.step),
      chip("bad", `lost ${LOSS_WORDS[lost.reason] ?? lost.reason}`),
      h("time", {}, spell(lost.lostAt)),
    ],
    h("p", {}, lost.explanation),
    diffTable(
      ["It wrote", "Stored"],
      lost.diff.map((d) => [d.path, d.before, d.after]),
      "loss",
    ),
    fixLine(lost.fix),
  );
}

/**
 * @param {Run} run
 * @param {Conflict} conflict
 */
export function conflictCard(run, conflict) {
  const { incoming, against, resolution, result } = conflict;
  const rival = against.at(-1);
  const partly = run.report.lostChanges.some((lost) => lost.lostAt === conflict.at);
  const tone = resolution === "merged" && !partly ? "good" : resolution === "feed" ? "warning" : "plain";
  const words = resolution === "merged" ? "merged" : resolution === "feed" ? "sent to the feed" : "settled";
  return card(
    tone,
    [`Conflict on ${clip(conflict.id, 60)}`, chip(tone, words), h("time", {}, spell(conflict.at))],
    h("p", {}, conflict.summary),
    diffTable(
      [rival ? writeName(run, rival) : "At the hub", writeName(run, incoming.step), "Stored"],
      conflict.diff.map((d) => [d.path, d.before, d.after, valueAt(result, d.path)]),
    ),
  );
}

/**
 * The conflicts that no lost write tells of.
 * @param {Report} report
 */
export function otherConflicts({ conflicts, lostWrites }) {
  return conflicts.filter(
    (c) => !lostWrites.some((l) => l.lostAt === c.at && l.explanation.startsWith(c.summary)),
  );
}

/**
 * @param {Finding} finding
 * @param {...Child} more
 */
export function findingCard({ severity, rule, file, line, message, fix }, ...more) {
  const tone = severity === "error" ? "bad" : severity === "warning" ? "warning" : "plain";
  const place = h("span", { class: "place" }, line ? `${file}:${line}` : file);
  return card(
    tone,
    [h("code", {}, rule), chip(tone, severity), place],
    h("p", {}, message),
    fixLine(fix),
    more,
  );
}

/**
 * The anomalies that are more than a client's view of a lost write.
 * @param {Report} report
 */
export function otherAnomalies({ anomalies, fates }) {
  const echoes = fates.lost > 0 ? ["overridden-write", "rolled-back-write"] : [];
  return anomalies.filter(({ kind, allowed }) => !allowed || !echoes.includes(kind));
}

/**
 * @param {Run} run
 * @param {Anomaly} anomaly
 */
export function anomalyCard(run, { kind, level, allowed, count: times, message, reason, witness }) {
  const tone = allowed ? "warning" : "bad";
  const rows = witness.map(({ at, step, operation, id, region, status, item }) => [
    spell(at),
    h(
      "div",
      {},
      writeName(run, step),
      h("div", { class: "quiet" }, `${operation} ${clip(id, 60)} in ${region}, ${status || "no answer"}`),
    ),
    valueCell(item ?? undefined),
  ]);
  return card(
    tone,
    [
      h("code", {}, kind),
      chip(tone, `${allowed ? "allowed" : "not allowed"} at ${level}`),
      times > 1 && h("span", { class: "place" }, count(times, "time")),
    ],
    h("p", {}, message),
    rows.length > 0 && table(["Time", "Request", "Wrote or saw"], rows, "witness"),
    h("p", { class: "quiet" }, reason),
  );
}

/** @param {Assumption} assumption */
export function assumptionLine({ question, answer, alternatives, meaning }) {
  return h(
    "p",
    { class: "assumed" },
    chip("plain", "assumed"),
    ` Microsoft does not say ${meaning}. This run uses `,
    h("code", {}, `${question}: ${answer}`),
    `; you can also try ${alternatives.join(" or ")}.`,
  );
}

/**
 * Shows the first few of a list, and more on request.
 * @template T
 * @param {T[]} list
 * @param {number} first
 * @param {(entry: T) => Node} draw
 */
export function firstOf(list, first, draw) {
  const batch = 50;
  let shown = Math.min(first, list.length);
  const words = () => `Show ${Math.min(batch, list.length - shown)} more`;
  const more = h("button", { type: "button", class: "more" }, words());
  const all = h(
    "div",
    { class: "stack", tabindex: -1 },
    list.slice(0, shown).map(draw),
    shown < list.length && more,
  );
  more.addEventListener("click", () => {
    more.before(...list.slice(shown, shown + batch).map(draw));
    shown = Math.min(shown + batch, list.length);
    more.textContent = words();
    if (shown < list.length) return;
    all.focus({ preventScroll: true });
    more.remove();
  });
  return all;
}
