// What a run records only when it is to be drawn, as core/sim/timeline.go defines it.

import type { Item, Report } from "./report.js";

export interface TimedReport extends Report {
  timeline: {
    regions: string[];
    hubs: { at: number; region: string }[];
    faults: Fault[];
    messages: Message[];
    copies: Copy[];
    entries: { container: string; step: string; entry: Item; from: number; to: number | null }[];
    until: number | null;
  };
}

export interface Fault {
  step: string;
  kind: string;
  region: string;
  other?: string;
  oneWay?: boolean;
  from: number;
  to: number | null;
}

export interface Message {
  kind: string;
  from: string;
  to: string;
  sent: number;
  due: number;
  arrived: number | null;
  steps: string[];
}

export interface Copy {
  at: number;
  region: string;
  container: string;
  partitionKey: unknown[];
  id: string;
  item: Item | null;
  tentative: boolean;
}
