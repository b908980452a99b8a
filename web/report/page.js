// The page of `tiebreak run --format html`. It replaces the plain text that the page arrives with.

import { lostChangesCard, lostTogether, overruledChangesCard, overruledTogether } from "../draw/changes.js";
import { plots } from "../draw/charts.js";
import { fill, h, onWidth, table } from "../draw/dom.js";
import {
  anomalyCard,
  assumptionLine,
  chip,
  conflictCard,
  fateChip,
  fateChips,
  findingCard,
  firstOf,
  lossCard,
  otherAnomalies,
  otherConflicts,
  valueCell,
  writeName,
} from "../draw/explain.js";
import {
  answerOf,
  clip,
  count,
  exactNumbers,
  grouped,
  hubWord,
  isRequest,
  sentence,
  spell,
  statusOf,
} from "../draw/format.js";
import { legend } from "../draw/legend.js";
import { Run } from "../draw/model.js";
import { Timeline } from "../draw/timeline.js";

/** @import { Child } from "../draw/dom.js" */
/** @import { Step } from "../draw/report.js" */

const CARDS_AT_FIRST = 3;
const ROWS_MAX = 200;
const ITEMS_MAX = 12;

/**
 * @param {string} title
 * @param {...(Child | Child[])} body
 */
const section = (title, ...body) => h("section", {}, h("h2", {}, title), ...body);

/**
 * @param {number} shown
 * @param {number} total
 */
function remainder(shown, total) {
  return (
    total > shown && h("p", { class: "quiet" }, `This page holds ${grouped(shown)} of the ${grouped(total)}.`)
  );
}

/** @param {Run} run */
function pageHeader({ report }) {
  const { account } = report;
  const regions = account.regions.map(
    (name) =>
      `${name}${name === account.hub ? ` (${hubWord(report)})` : ""}${account.down.includes(name) ? " (down)" : ""}`,
  );
  const facts = [
    ["Regions", regions.join(", ")],
    ["Writes", account.multiWrite ? "in every region" : "in one region"],
    ["Consistency", account.consistency],
    ...account.containers.map(({ id, policy }) => [`Policy of ${id}`, policy]),
  ];
  return h(
    "header",
    {},
    h("p", { class: "eyebrow" }, "Tiebreak run"),
    h("h1", {}, report.name || "Unnamed scenario"),
    report.description && h("p", { class: "lead" }, report.description),
    h(
      "p",
      { class: "tally" },
      h("b", {}, count(report.fates.acknowledged, "acknowledged write")),
      fateChips(report),
      !report.converged && chip("warning", "regions differ"),
      report.verdict === "fail" && chip("bad", "the run failed"),
      report.verdict === "unknown" && chip("warning", "the run has no verdict"),
    ),
    h(
      "dl",
      { class: "facts" },
      facts.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
    ),
  );
}

/** @param {Run} run */
function timelinePanel(run) {
  const box = h("div");
  onWidth(box, (width) => {
    const timeline = new Timeline(run, width);
    fill(box, timeline.node, legend(run, timeline));
  });
  return h("div", { class: "panel" }, box);
}

/**
 * @param {Run} run
 * @param {Step} step
 */
function stepRow(run, step) {
  const fates = new Set(
    run.report.writes.filter((write) => write.step === step.name).map((write) => write.fate),
  );
  const took = step.finished - step.at;
  const what = isRequest(step)
    ? [
        h("b", {}, writeName(run, step.name)),
        `${step.kind} ${clip(step.id ?? "", 60)} in ${step.region}`,
        chip(step.status >= 400 || step.status === 0 ? "warning" : "plain", statusOf(step)),
        took >= 50 && `after ${spell(took)}`,
        ...[...fates].map((fate) => fateChip(fate)),
      ]
    : [step.message && sentence(step.kind === "drain" ? `drain: ${step.message}` : step.message)];
  const answer = isRequest(step) && fates.size === 0 && clip(answerOf(step), 300);
  const body = h(
    "div",
    {},
    h("div", { class: "tally" }, what),
    answer && h(step.status >= 400 ? "p" : "code", {}, answer),
    step.caption && h("p", { class: "quiet" }, step.caption),
  );
  return [spell(step.at), body];
}

/** @param {Run} run */
function finalItems({ report }) {
  const regions = report.converged ? [report.account.hub] : report.account.regions;
  const rows = regions.flatMap((region) =>
    Object.entries(report.final[region] ?? {}).map(([container, items]) => [
      report.converged ? container : `${region}: ${container}`,
      items.length > 0 && items.length <= ITEMS_MAX
        ? h(
            "div",
            {},
            items.map((item) => h("div", {}, valueCell(item))),
          )
        : count(items.length, "item"),
    ]),
  );
  const title = report.converged ? "Every region ends with" : "The regions end with";
  return (
    rows.length > 0 &&
    section(title, h("div", { class: "panel" }, table(["Container", "Items"], rows, "listing")))
  );
}

/** @param {Run} run */
function page(run) {
  const { report } = run;
  const { lostWrites, lostChanges, overruledChanges, findings, assumptions } = report;
  const changesLost = lostTogether(report);
  const anomalies = otherAnomalies(report);
  const conflicts = otherConflicts(report);
  const steps = run.steps.slice(0, ROWS_MAX).map((step) => stepRow(run, step));
  const measurements = report.measurements.regions.length > 0 && section("Measurements", plots(run));
  return [
    pageHeader(run),
    section("Timeline", timelinePanel(run)),
    run.dense && measurements,
    lostWrites.length > 0 &&
      section(
        "Lost writes",
        firstOf(lostWrites, CARDS_AT_FIRST, (lost) => lossCard(run, lost)),
        remainder(lostWrites.length, report.fates.lost),
      ),
    changesLost.length > 0 &&
      section(
        lostWrites.length > 0 ? "Other lost changes" : "Lost changes",
        firstOf(changesLost, CARDS_AT_FIRST, (changes) => lostChangesCard(run, changes)),
        remainder(lostChanges.length, report.lostChangeCount),
      ),
    overruledChanges.length > 0 &&
      section(
        "Overruled changes",
        firstOf(overruledTogether(overruledChanges), CARDS_AT_FIRST, (changes) =>
          overruledChangesCard(run, changes),
        ),
        remainder(overruledChanges.length, report.overruledChangeCount),
      ),
    conflicts.length > 0 &&
      section(
        lostWrites.length > 0 ? "Other conflicts" : "Conflicts",
        firstOf(conflicts, CARDS_AT_FIRST, (conflict) => conflictCard(run, conflict)),
        remainder(report.conflicts.length, report.conflictCount),
      ),
    anomalies.length > 0 &&
      section(
        "Anomalies",
        firstOf(anomalies, 2 * CARDS_AT_FIRST, (anomaly) => anomalyCard(run, anomaly)),
      ),
    findings.length > 0 &&
      section(
        "Findings",
        firstOf(findings, 2 * CARDS_AT_FIRST, (finding) => findingCard(finding)),
      ),
    assumptions.length > 0 && section("Assumptions", assumptions.map(assumptionLine)),
    steps.length > 0 &&
      section(
        "Steps",
        h("div", { class: "panel" }, table(["Time", "What happened"], steps, "listing")),
        remainder(steps.length, run.steps.length),
      ),
    finalItems(run),
    !run.dense && measurements,
    h(
      "p",
      { class: "quiet colophon" },
      `Simulated by Tiebreak, not measured on Azure. Seed ${JSON.stringify(report.seed)}, trace ${report.traceHash}.`,
    ),
  ];
}

const [data, main] = [document.getElementById("report"), document.querySelector("main")];
if (data && main) fill(main, page(new Run(JSON.parse(data.textContent, exactNumbers))));
