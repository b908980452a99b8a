// What became of single changes: those that were lost, and those that were overruled.

import { h } from "./dom.js";
import { card, chip, diffTable, fixLine, writeName } from "./explain.js";
import { clip, count, spell } from "./format.js";

/** @import { Change, LostChange, OverruledChange, Report } from "./report.js" */
/** @import { Run } from "./model.js" */

/**
 * Puts together the changes that one card can tell of.
 * @template {Change} T
 * @param {T[]} changes
 * @param {(change: T) => unknown} cause
 * @returns {T[][]}
 */
function gather(changes, cause) {
  /** @type {Map<string, T[]>} */
  const groups = new Map();
  for (const change of changes) {
    const { step, container, partitionKey, id } = change;
    const key = JSON.stringify([step, container, partitionKey, id, cause(change)]);
    const group = groups.get(key) ?? [];
    group.push(change);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/**
 * The lost changes that need a card. A lost write's own card shows the fields that were dropped with it.
 * @param {Report} report
 */
export function lostTogether({ lostChanges, lostWrites }) {
  const told = new Set(lostWrites.map(({ step, id }) => JSON.stringify([step, id])));
  const untold = lostChanges.filter(
    ({ step, id, kind }) => kind !== "dropped" || !told.has(JSON.stringify([step, id])),
  );
  return gather(untold, ({ kind, lostAt }) => [kind, lostAt]);
}

/** @param {OverruledChange[]} changes */
export const overruledTogether = (changes) => gather(changes, ({ by }) => by);

/**
 * @param {Run} run
 * @param {Change} change
 */
const author = (run, { step, id }) => (step ? writeName(run, step) : clip(id, 60));

/**
 * @param {Change[]} changes
 * @param {string} [className]
 */
function changeTable(changes, className) {
  return diffTable(
    [changes[0].step ? "It wrote" : "It held", "Stored"],
    changes.map(({ path, wrote, stored }) => [path, wrote, stored]),
    className,
  );
}

/**
 * @param {Run} run
 * @param {LostChange[]} changes One group of `lostTogether`.
 */
export function lostChangesCard(run, changes) {
  const [first] = changes;
  return card(
    "bad",
    [
      author(run, first),
      chip("bad", `${count(changes.length, "change")} ${first.kind}`),
      h("time", {}, spell(first.lostAt)),
    ],
    h("p", {}, first.explanation),
    changeTable(changes, "loss"),
    fixLine(first.fix),
  );
}

/**
 * @param {Run} run
 * @param {OverruledChange[]} changes One group of `overruledTogether`.
 */
export function overruledChangesCard(run, changes) {
  const [first] = changes;
  const by = first.by === "policy" ? "the policy" : clip(first.by, 60);
  return card(
    "plain",
    [
      author(run, first),
      chip("plain", `overruled by ${by}`),
      h("span", { class: "place" }, clip(first.id, 60)),
    ],
    changeTable(changes),
  );
}
