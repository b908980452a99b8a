import { content } from "./format.js";

/** @import { Conflict, Step } from "./report.js" */
/** @import { Copy, Fault, Message, TimedReport } from "./timed.js" */

/** @typedef {{ letter: string, hue: number }} Tag How one step's write is known wherever it is drawn. */
/**
 * @typedef {Message & { left: number | null, gone: number | null, carries?: string, merged?: boolean }} Flight
 * Left is when no fault held it any more, and gone when it arrived or was dropped. Carries is the
 * step whose version it brings.
 */
/** @typedef {Copy & { step?: string }} Version Step is whose write it is. A merged one has none. */
/** @typedef {Pick<Copy, "container" | "partitionKey" | "id"> & { changed: boolean, versions: Map<string, Version[]> }} History */

const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const HUES = 6;
const STORY_MESSAGES_MAX = 120;
export const STORY_STEPS_MAX = 60;

/** @param {Fault} fault */
export const isLasting = (fault) => fault.to !== fault.from;

/**
 * Whether a fault is on the way from one region to another.
 * @param {Fault} fault
 * @param {string} from
 * @param {string} to
 */
export function touches(fault, from, to) {
  if (!fault.other) return fault.kind !== "lag" && (fault.region === from || fault.region === to);
  if (fault.region === from && fault.other === to) return true;
  return !fault.oneWay && fault.region === to && fault.other === from;
}

/** @type {typeof touches} */
const blocks = (fault, from, to) => fault.kind !== "lag" && isLasting(fault) && touches(fault, from, to);

/** A report, indexed so that the account can be looked up at any moment. */
export class Run {
  /** @param {TimedReport} report */
  constructor(report) {
    this.report = report;
    this.timeline = report.timeline;
    /** @type {Step[]} In order of time. */
    this.steps = [...report.steps].sort((a, b) => a.at - b.at);
    /** Too much happens to tell each thing apart. */
    this.dense =
      this.timeline.until !== null ||
      this.timeline.messages.length > STORY_MESSAGES_MAX ||
      this.steps.length > STORY_STEPS_MAX ||
      report.measurements.regions.reduce((sum, region) => sum + region.requests, 0) > 2 * STORY_STEPS_MAX;
    this.tags = this.#tags();
    /** @type {Flight[]} */
    this.flights = this.timeline.messages.map((message) => ({
      ...message,
      left: this.#departure(message),
      gone: message.arrived ?? this.#dropping(message),
      ...this.#cargo(message),
    }));
    this.histories = this.#histories();
  }

  /** A step whose name is a letter, as "A" or "A (again)" in a counterexample, keeps it. */
  #tags() {
    const writers = new Set([...this.report.writes].sort((a, b) => a.at - b.at).map((write) => write.step));
    const own = (/** @type {string} */ step) => /^[A-Z](?= |$)/.exec(step)?.[0];
    const claimed = new Set([...writers].map(own));
    const free = [...LETTERS].filter((letter) => !claimed.has(letter));
    /** @type {Map<string, Tag>} */
    const tags = new Map();
    for (const step of writers) {
      const letter = own(step) ?? free.shift() ?? "";
      tags.set(step, { letter, hue: (letter ? LETTERS.indexOf(letter) : tags.size) % HUES });
    }
    return tags;
  }

  /** @param {Message} message */
  #departure({ from, to, sent, due, arrived }) {
    if (arrived === null) return null;
    let left = sent;
    for (const fault of arrived > due ? this.timeline.faults : []) {
      if (blocks(fault, from, to) && fault.to !== null && fault.to <= arrived)
        left = Math.max(left, fault.to);
    }
    return left;
  }

  /**
   * A message from before a failover is dropped once nothing holds it.
   * @param {Message} message
   */
  #dropping({ from, to, due }) {
    let free = due;
    for (const fault of this.timeline.faults) {
      if (blocks(fault, from, to) && fault.from <= free)
        free = Math.max(free, fault.to ?? Number.POSITIVE_INFINITY);
    }
    return free <= this.report.end ? free : null;
  }

  /**
   * The hub answers a write that met a conflict with its ruling, which may be another version.
   * @param {Message} message
   */
  #cargo({ kind, sent, steps: [step] }) {
    if (kind !== "propose" && kind !== "confirm") return {};
    const ruled = (/** @type {Conflict} */ c) => c.incoming.step === step && c.at <= sent;
    const conflict = kind === "confirm" && this.tags.has(step) && this.report.conflicts.find(ruled);
    if (!conflict || conflict.resolution === "incoming") return { carries: step };
    const kept = conflict.resolution === "committed" || conflict.resolution === "feed";
    return kept ? { carries: conflict.against.at(-1) } : { merged: true };
  }

  #histories() {
    const keyOf = (/** @type {Pick<Copy, "container" | "partitionKey" | "id">} */ of) =>
      JSON.stringify([of.container, of.partitionKey, of.id]);
    const textOf = (/** @type {Copy["item"]} */ item) => JSON.stringify(item && content(item));
    const writes = this.report.writes
      .slice(0, STORY_STEPS_MAX * 10)
      .map((write) => ({ ...write, key: keyOf(write), text: textOf(write.item) }))
      .sort((a, b) => b.at - a.at);
    /** @type {Map<string, History>} */
    const histories = new Map();
    for (const copy of this.timeline.copies) {
      const [key, text] = [keyOf(copy), textOf(copy.item)];
      const history = histories.get(key) ?? { ...copy, changed: false, versions: new Map() };
      const alike = writes.filter((w) => w.key === key && w.at <= copy.at && w.text === text);
      // Two writes can be equal in all but their times, as two increments of one counter are.
      const author =
        alike.find((w) => w.item?._etag === copy.item?._etag) ??
        alike.find((w) => w.fate !== "lost" && w.item?._ts === copy.item?._ts) ??
        alike.find((w) => w.fate !== "lost") ??
        alike[0];
      const versions = history.versions.get(copy.region) ?? [];
      versions.push({ ...copy, step: author?.step });
      history.versions.set(copy.region, versions);
      history.changed ||= copy.at > 0 || author !== undefined;
      histories.set(key, history);
    }
    return [...histories.values()];
  }

  /**
   * Whether a version is what a resolver or the service made of several writes.
   * @param {Version} version
   */
  isMerged(version) {
    const merges = this.report.conflicts.filter(
      (c) => c.resolution === "merged" || c.resolution === "neither",
    );
    const text = version.item && JSON.stringify(content(version.item));
    return (
      version.step === undefined &&
      merges.some((c) => c.at <= version.at && c.result && JSON.stringify(content(c.result)) === text)
    );
  }

  /** @param {number} time */
  hubAt(time) {
    return this.timeline.hubs.findLast((change) => change.at <= time)?.region ?? this.report.account.hub;
  }

  /** @param {number} time */
  faultsAt(time) {
    return this.timeline.faults.filter(
      (fault) => fault.from <= time && (fault.to === null || time < fault.to),
    );
  }

  /**
   * Whether a region is part of the account.
   * @param {string} region
   * @param {number} time
   */
  hasAt(region, time) {
    const moves = this.timeline.faults.filter((f) => f.region === region && f.kind.endsWith("Region"));
    const last = moves.findLast((move) => move.from <= time);
    return last ? last.kind === "addRegion" : moves[0]?.kind !== "addRegion";
  }
}

/**
 * A region's copy of an item, or undefined if it has never had one.
 * @param {History} history
 * @param {string} region
 * @param {number} time
 */
export function versionAt(history, region, time) {
  return history.versions.get(region)?.findLast((version) => version.at <= time);
}

/**
 * The names of an item's fields, in the order in which the run first has them.
 * @param {History} history
 */
export function fieldsOf(history) {
  const versions = [...history.versions.values()].flat().sort((a, b) => a.at - b.at);
  const items = versions.flatMap(({ item }) => (item ? [content(item)] : []));
  const names = [...new Set(items.flatMap(Object.keys))];
  const varying = new Set(
    names.filter((name) => new Set(items.map((item) => JSON.stringify(item[name]))).size > 1),
  );
  return { varying: [...varying], constant: names.filter((name) => !varying.has(name)) };
}
