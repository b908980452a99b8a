import type { Finding, Item, Report } from "./report.js";

export type * from "./report.js";

/** A scenario as an object, as YAML or JSON text, as the name of a built-in one, or as a URL. */
export type Scenario = string | URL | object;

export interface RunOptions {
  /** Takes the place of the scenario's seed. */
  seed?: number;
  /** Ends the run at once. */
  signal?: AbortSignal;
}

export interface CheckOptions {
  /** Items as the application writes them. Without any, their shape is inferred from the script. */
  samples?: unknown;
  /** A path such as "/cartId", or a list of them for a hierarchical key. */
  partitionKey?: string | string[];
  uniqueKeys?: string[][];
  /** A check spec, as YAML text or as an object. */
  spec?: string | Record<string, unknown>;
  /** What findings call the script. */
  file?: string;
  seed?: number;
  cases?: number;
  /** Makes a warning fail the check. */
  strict?: boolean;
  /** Ends the check at once. */
  signal?: AbortSignal;
}

/** The JSON that `tiebreak check` prints. */
export interface CheckReport {
  version: 1;
  results: CheckResult[];
}

export interface CheckResult {
  file: string;
  verdict: "pass" | "fail" | "unknown";
  /** Why the verdict is unknown. */
  reason?: string;
  seed: number;
  samples: number;
  cases: number;
  invocations: number;
  coverage: Record<"lines" | "branches", { reached: number; total: number }> & { unreached: number[] };
  findings: CheckFinding[];
  accepted: CheckFinding[];
  /** What the resolver does with each field when two updates meet. */
  fields: {
    path: string;
    treatment: "merged" | "highest" | "lowest" | "follows-winner" | "recomputed" | "erased" | "unchanged";
    note?: string;
  }[];
  /** Two updates always settled on one of them, whole. */
  picksWholeVersion: boolean;
  /** What a pass says nothing about. */
  notTried: string[];
}

export interface CheckFinding extends Finding {
  /** The text of the line. */
  source: string;
  /** The field that it is about, if it is about one. */
  path?: string;
  example?: {
    before: Item | null;
    neighbours?: Item[];
    writes: { writer: string; operation: string; item: Item | null; second: number }[];
    outcomes: { when: string; items: Item[] }[];
    differences: { item?: string; path: string; first?: unknown; second?: unknown }[];
  };
  /** The smallest counterexample, which run and the element can play. */
  scenario: Record<string, unknown> | null;
}

/** What run and check reject with. Its texts may hold the user's own, so show them as text. */
export interface TiebreakError extends Error {
  kind: "input" | "download" | "timeout" | "engine";
  /** Lines and columns count from 1, and 0 means unknown. */
  problem: { file: string; line: number; column: number; message: string; fix: string };
}

export interface TiebreakSim extends HTMLElement {
  /** Takes the place of the attribute, and of a scenario inside the element. */
  scenario: Scenario | null;
  /** The detail of the last tiebreak-result event, or null until it has loaded. */
  readonly result: Report | null;
}

/** Gives what `tiebreak run --format json` prints. */
export function run(scenario: Scenario, options?: RunOptions): Promise<Report>;

/** Gives what `tiebreak check --format json` prints. */
export function check(source: string, options?: CheckOptions): Promise<CheckReport>;

declare global {
  interface HTMLElementTagNameMap {
    "tiebreak-sim": TiebreakSim;
  }
  interface GlobalEventHandlersEventMap {
    "tiebreak-result": CustomEvent<Report>;
  }
}
