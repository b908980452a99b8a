// What has become of the writes by one moment: losses, conflicts and the feed.

import { lostChangesCard, lostTogether, overruledChangesCard, overruledTogether } from "#draw/changes.js";
import { plots } from "#draw/charts.js";
import { fill, h } from "#draw/dom.js";
import {
  anomalyCard,
  assumptionLine,
  card,
  chip,
  conflictCard,
  fateChips,
  findingCard,
  firstOf,
  lossCard,
  otherAnomalies,
  otherConflicts,
  valueCell,
  writeName,
} from "#draw/explain.js";
import { count, exactNumbers } from "#draw/format.js";
import type { Run } from "#draw/model.js";
import type { Item } from "#draw/report.js";
import type { TimedReport } from "#draw/timed.js";
import { button, keepFocus, onChange } from "./controls.ts";
import type { Script } from "./document.ts";
import type { Player } from "./player.ts";
import type { Part } from "./transport.ts";

const CARDS_AT_FIRST = 2;
const ENTRIES_AT_FIRST = 3;

type Entry = TimedReport["timeline"]["entries"][number];

export interface Outcome {
  run: Run;
  player: Player;
  compact: boolean;
  resolvers(container: string): Required<Script>[];
  act(stem: string, step: Item): void;
}

function entryLine(run: Run, { step, entry }: Entry): HTMLElement {
  const { content, operationType } = entry;
  const item = typeof content === "string" && content !== "" ? JSON.parse(content, exactNumbers) : undefined;
  return h(
    "div",
    { class: "tally" },
    step && writeName(run, step),
    h("span", { class: "quiet" }, String(operationType)),
    item && valueCell(item),
  );
}

function feedCard({ run, resolvers, act }: Outcome, container: string, entries: Entry[]): HTMLElement {
  const drains = resolvers(container).map((drain) =>
    button(`drain ${drain.name}`, () => act("drain", { container, drain }), {}, `Drain with ${drain.name}`),
  );
  return card(
    "warning",
    [`Conflicts feed of ${container}`, chip("warning", count(entries.length, "entry"))],
    firstOf(entries, ENTRIES_AT_FIRST, (entry) => entryLine(run, entry)),
    h("div", { class: "tally" }, drains),
  );
}

/** The timeline of a long run stops early, and then only the feed at the end is known. */
function entriesAt({ timeline, report }: Run, time: number): Entry[] {
  if (timeline.until === null || time < timeline.until) {
    return timeline.entries.filter(({ from, to }) => from <= time && (to === null || time < to));
  }
  const feeds = time >= report.end ? Object.entries(report.feed) : [];
  return feeds.flatMap(([container, feed]) =>
    feed.map((entry) => ({ container, entry, step: "", from: 0, to: null })),
  );
}

/** What holds of the run as a whole. Warnings repeat what the cards above them say, and are folded away. */
function verdict(run: Run, plotted: boolean): (HTMLElement | false)[] {
  const { findings, assumptions, overruledChanges, overruledChangeCount } = run.report;
  const anomalies = otherAnomalies(run.report);

  const others = findings.filter((finding) => finding.severity !== "error");
  const folded = (title: string, body: HTMLElement) => h("details", {}, h("summary", {}, title), body);
  return [
    anomalies.length > 0 && firstOf(anomalies, CARDS_AT_FIRST, (anomaly) => anomalyCard(run, anomaly)),
    ...assumptions.map(assumptionLine),
    overruledChangeCount > 0 &&
      folded(
        count(overruledChangeCount, "overruled change"),
        firstOf(overruledTogether(overruledChanges), 10, (changes) => overruledChangesCard(run, changes)),
      ),
    others.length > 0 &&
      folded(
        count(others.length, "finding"),
        firstOf(others, 10, (finding) => findingCard(finding)),
      ),
    !plotted &&
      (run.dense || run.report.measurements.outages.length > 0) &&
      folded("Measurements", plots(run)),
  ];
}

export function outcome(given: Outcome): Part {
  const { run, player } = given;
  const { report } = run;
  const skip = button("skip", () => player.seek(player.end), { class: "skip" }, "Skip to the end");
  const lead = h("b");
  const tally = h(
    "div",
    { class: "tally totals" },
    lead,
    count(report.fates.acknowledged, "acknowledged write"),
    report.fates.acknowledged > 0 && fateChips(report),
    skip,
  );
  const body = h("div", { class: "stack" });
  const node = h("div", { class: "outcome" }, tally, body);
  const told = [
    ...report.lostWrites.map((lost) => ({ at: lost.lostAt, draw: () => lossCard(run, lost) })),
    ...lostTogether(report).map((changes) => ({
      at: changes[0].lostAt,
      draw: () => lostChangesCard(run, changes),
    })),
    ...otherConflicts(report).map((conflict) => ({
      at: conflict.at,
      draw: () => conflictCard(run, conflict),
    })),
  ].sort((a, b) => b.at - a.at);
  const errors = report.findings.filter((finding) => finding.severity === "error");
  const plotted = run.dense && !given.compact;
  const redraw = onChange();
  return {
    node,
    update(time) {
      const ended = time >= report.end;
      const past = told.filter(({ at }) => at <= time);
      const entries = entriesAt(run, time);
      redraw([ended, past.length, entries.length, entries.at(-1)?.from], () =>
        keepFocus(node.parentElement ?? node, () => {
          lead.textContent = ended ? "Result:" : "By the end:";
          skip.hidden = ended;
          const containers = [...new Set(entries.map((entry) => entry.container))];
          fill(
            body,
            ended && errors.length > 0 && firstOf(errors, CARDS_AT_FIRST, (finding) => findingCard(finding)),
            containers.map((id) =>
              feedCard(
                given,
                id,
                entries.filter((entry) => entry.container === id),
              ),
            ),
            ended && plotted && plots(run),
            past.length > 0 && firstOf(past, run.dense ? 1 : CARDS_AT_FIRST, ({ draw }) => draw()),
            ended && verdict(run, plotted),
          );
        }),
      );
    },
  };
}
