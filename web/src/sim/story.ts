// The moments at which playback stops, and what is said at each.

import { answerOf, clip, count, hubWord, isRequest, sentence, spell, statusOf } from "#draw/format.js";
import { fieldsOf, type Run } from "#draw/model.js";
import type { Conflict, Item, Step } from "#draw/report.js";

export interface Beat {
  at: number;
  /** The author's caption, or else what happened. */
  text: string;
  /** The facts beneath it. */
  detail?: string;
  /** The step whose write it is about. */
  step?: string;
  alarming?: boolean;
}

const SLOW_MS = 50;
const LONG_MS = 1000;

const VERBS: Record<string, string> = { upsert: "writes", patch: "patches", scan: "scans", batch: "writes" };

const quoted = (name: string) => `“${clip(name, 40)}”`;

function action(step: Step): string {
  const object = step.id ?? (step.kind === "batch" ? "a batch" : "a partition");
  return `A client ${VERBS[step.kind] ?? `${step.kind}s`} ${clip(object, 40)}${step.region && ` in ${step.region}`}`;
}

/** The fields of an item that the run changes, if it changes any, since a caption has one line for them. */
function news(run: Run, step: Step, item: Item): Item {
  const history = run.histories.find(({ container, id }) => container === step.container && id === step.id);
  const names =
    history && !run.dense ? fieldsOf(history).varying.filter((name) => Object.hasOwn(item, name)) : [];
  return names.length > 0 ? Object.fromEntries(names.map((name) => [name, item[name]])) : item;
}

function stepBeats(run: Run, step: Step): Beat[] {
  const { at, name, caption } = step;
  if (!isRequest(step)) {
    const message = step.message && sentence(step.kind === "drain" ? `drain: ${step.message}` : step.message);
    const refused = step.status >= 400;
    return [
      {
        at,
        text: caption || message || "",
        detail: caption && (refused || step.kind === "drain") ? message : undefined,
        alarming: refused,
      },
    ];
  }
  const took = step.finished - at;
  const answer = run.tags.has(name)
    ? ""
    : answerOf({ ...step, item: step.item && news(run, step, step.item) });
  const detail = clip(
    `${name} → ${statusOf(step)}${took >= SLOW_MS ? ` after ${spell(took)}` : ""} ${answer}`,
    200,
  );
  const answered = {
    at: Math.max(step.finished, at),
    text: caption || `${action(step)}.`,
    detail,
    step: name,
  };
  if (took < SLOW_MS) return [answered];
  const waiting = { ...answered, at, detail: `${name} is waiting` };
  return [
    waiting,
    took < LONG_MS ? answered : { ...answered, text: `The request ${quoted(name)} gets its answer.` },
  ];
}

function conflictBeat({ report }: Run, conflict: Conflict): Beat {
  const { at, incoming, resolution } = conflict;
  const other = conflict.against.at(-1);
  const [arrival, rival] = [quoted(incoming.step), other ? quoted(other) : "the version there"];
  const wins = (name: string) =>
    `${conflict.tie ? "They tie, and " : "The policy picks "}${name}${conflict.tie ? " wins" : ""}.`;
  const ruling = {
    incoming: wins(arrival),
    committed: wins(rival),
    merged: "The two are merged.",
    neither: "The resolver keeps neither.",
    feed: `${conflict.error ? "The resolver fails, so it" : "It"} goes to the conflicts feed.`,
  }[resolution];
  const lost = [
    ...new Set(report.lostWrites.filter((write) => write.lostAt === at).map((write) => write.step)),
  ];
  const changes = report.lostChanges.filter((change) => change.lostAt === at);
  const partly = changes.length > 0 ? `${count(changes.length, "change")} lost` : undefined;
  return {
    at,
    text: `The write ${arrival} reaches the ${hubWord(report)} and conflicts with ${rival}. ${ruling}`,
    detail: lost.length > 0 ? clip(`${lost.join(", ")} ${lost.length > 1 ? "are" : "is"} lost`, 200) : partly,
    step: lost[0],
    alarming: lost.length > 0 || changes.length > 0,
  };
}

function ending({ report }: Run): string {
  const { lost, feed, pending } = report.fates;
  const changes = report.lostChangeCount;
  const waiting =
    pending > 0 ? `${count(pending, "write")} ${pending > 1 ? "wait" : "waits"} to be confirmed.` : "";
  return [
    report.converged ? "The regions agree." : "The regions differ, and nothing more can be delivered.",
    lost > 0 && `${count(lost, "acknowledged write")} ${lost > 1 ? "are" : "is"} lost.`,
    lost === 0 && changes > 0 && `${count(changes, "change")} ${changes > 1 ? "are" : "is"} lost.`,
    feed > 0 && `The conflicts feed holds ${count(feed, "write")}.`,
    waiting,
  ]
    .filter(Boolean)
    .join(" ");
}

/** In order of time, from one at zero to one at the end. Of those at one time all the texts are kept. */
export function beatsOf(run: Run, opening: string): Beat[] {
  const { report, steps, timeline, dense } = run;
  const promotions = timeline.hubs.slice(1).filter(({ at }) => !steps.some((step) => step.at === at));
  const all: Beat[] = [
    ...steps.flatMap((step) => stepBeats(run, step)),
    ...(dense ? [] : report.conflicts.map((conflict) => conflictBeat(run, conflict))),
    ...promotions.map(({ at, region }) => ({ at, text: `${region} is now the ${hubWord(report)}.` })),
  ].sort((a, b) => a.at - b.at);
  const beats: Beat[] = [{ at: 0, text: opening }];
  for (const beat of all) {
    const last = beats[beats.length - 1];
    if (beat.at > last.at) beats.push(beat);
    else
      Object.assign(last, {
        ...beat,
        text: last.text.length < 200 ? `${last.text} ${beat.text}` : last.text,
      });
  }
  const last = beats[beats.length - 1];
  const fitting = last.alarming ? report.fates.lost === 1 : run.tags.has(last.step ?? "");
  const arrivals = timeline.copies.some((copy) => copy.at > last.at);
  if (report.end > last.at && (dense || arrivals))
    beats.push({ ...(fitting ? last : {}), at: report.end, text: ending(run) });
  return beats;
}
