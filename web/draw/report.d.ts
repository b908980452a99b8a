// The JSON that `tiebreak run` prints. Times are in milliseconds from the start of the run.

export type Item = { [field: string]: unknown };

export interface Report {
  version: 1;
  name: string;
  description?: string;
  seed: number;
  traceHash: string;
  verdict: "pass" | "fail" | "unknown";
  converged: boolean;
  end: number;
  account: Account;
  /** One for each step of the scenario, in file order. */
  steps: Step[];
  /** By region, and then by container. */
  final: Record<string, Record<string, Item[]>>;
  /** The hub's conflicts feed, by container. */
  feed: Record<string, Item[]>;
  fates: Record<"acknowledged" | Fate, number>;
  conflictCount: number;
  conflicts: Conflict[];
  lostWrites: LostWrite[];
  /** Nothing is lost when this and `fates.lost` are both 0. */
  lostChangeCount: number;
  lostChanges: LostChange[];
  overruledChangeCount: number;
  overruledChanges: OverruledChange[];
  writes: (Write & { fate: Fate })[];
  changeFeed?: Record<string, Item[]>;
  assumptions: Assumption[];
  anomalies: Anomaly[];
  measurements: Measurements;
  findings: Finding[];
}

export type Fate = "kept" | "superseded" | "merged" | "feed" | "pending" | "lost";

export interface Account {
  regions: string[];
  hub: string;
  down: string[];
  multiWrite: boolean;
  consistency: string;
  containers: { id: string; policy: string }[];
}

export interface Step {
  name: string;
  status: number;
  subStatus: number;
  region: string;
  item: Item | null;
  kind: string;
  at: number;
  finished: number;
  line: number;
  container?: string;
  id?: string;
  client?: string;
  caption?: string;
  message?: string;
  items?: Item[];
  results?: { status: number; item: Item | null }[];
  sessionToken?: string;
  requestCharge?: number;
  attempts?: number;
  retryAfter?: number;
}

export interface Write {
  step: string;
  region: string;
  at: number;
  operation: string;
  container: string;
  partitionKey: unknown[];
  id: string;
  /** Null for a delete. */
  item: Item | null;
}

export interface LostWrite extends Write {
  reason: "lww" | "lww-tie" | "delete-wins" | "resolver" | "region-loss" | "unique-key" | "failover";
  lostAt: number;
  beatenBy?: Write;
  /** From what it wrote to what was stored in its place. */
  diff: Difference[];
  explanation: string;
  fix: string;
}

/** One thing that a write did to an item, and what is stored there in its place. */
export interface Change {
  /** Left out for what was there at time zero. */
  step?: string;
  container: string;
  partitionKey: unknown[];
  id: string;
  /** A JSON pointer, which is empty for a whole item. */
  path: string;
  wrote?: unknown;
  stored?: unknown;
}

export interface LostChange extends Change {
  kind: "dropped" | "absorbed" | "erased";
  lostAt: number;
  explanation: string;
  fix: string;
}

export interface OverruledChange extends Change {
  /** The step whose value was stored, or "policy" for a value of a resolver's own. */
  by: string;
}

/** A side that is left out lacks the field. */
export interface Difference {
  path: string;
  before?: unknown;
  after?: unknown;
}

export interface Conflict {
  type: "insert" | "replace" | "delete";
  at: number;
  hub: string;
  container: string;
  id: string;
  incoming: Write;
  committed: Item | null;
  /** The steps that wrote the committed version. */
  against: string[];
  resolution: "incoming" | "committed" | "merged" | "neither" | "feed";
  tie: boolean;
  result: Item | null;
  /** From the committed version to the incoming one. */
  diff: Difference[];
  error?: string;
  summary: string;
}

export interface Assumption {
  question: string;
  answer: string;
  alternatives: string[];
  meaning: string;
}

/** Something that clients saw, and that one copy of the data would not have shown. */
export interface Anomaly {
  kind: string;
  level: string;
  allowed: boolean;
  count: number;
  /** This and the rest are about the case with the fewest requests. */
  container: string;
  id: string;
  message: string;
  reason: string;
  witness: {
    step: string;
    client: string;
    region: string;
    operation: string;
    id: string;
    at: number;
    finished: number;
    status: number;
    item: Item | null;
  }[];
}

export interface Finding {
  rule: string;
  severity: "error" | "warning" | "info";
  message: string;
  fix: string;
  file: string;
  line: number;
}

export interface Percentiles {
  count: number;
  p50: number;
  p95: number;
  p99: number;
  max: number;
}

export interface Measurements {
  regions: {
    region: string;
    requests: number;
    failed: number;
    availability: number;
    read: Percentiles;
    write: Percentiles;
    requestUnits: number;
    throttled: number;
  }[];
  lag: ({ from: string; to: string } & Percentiles)[];
  series: { width: number; requests: number[]; failed: number[]; conflicts: number[]; feedDepth: number[] };
  outages: {
    region: string;
    from: number;
    to: number | null;
    rpoWrites: number;
    rpoSeconds: number;
    rto: number | null;
  }[];
  freshness: { within: number | null; reads: number; fresh: number; probability: number }[];
  requestUnits: number;
}
