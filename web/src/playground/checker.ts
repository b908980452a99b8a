// The Check button, and what it finds.

import { type Child, fill, h } from "#draw/dom.js";
import { chip, diffTable, findingCard } from "#draw/explain.js";
import { count, exactNumbers, grouped, isObject } from "#draw/format.js";
import type { Item } from "#draw/report.js";
import type { CheckFinding, CheckReport, CheckResult } from "#package";
import { runtime } from "../engine.ts";
import type { CheckSettings } from "../runtime/index.ts";
import { button, icon } from "../sim/controls.ts";
import type { Container, Document } from "../sim/document.ts";
import { explainProblem } from "../sim/problem.ts";

export interface Candidate {
  file: string;
  source: string;
  /** The scenario, if it can be read. */
  document?: Document;
}

function containerFor({ file, document }: Candidate): Container | undefined {
  const drain = document?.steps?.find((step) => isObject(step.drain) && step.drain.name === file);
  const uses = (container: Container) =>
    container.policy?.resolver?.name === file || container.id === drain?.container;
  return document?.containers?.find(uses) ?? document?.containers?.[0];
}

/** The samples are the container's items, and all that steps write to it. */
function settingsFor(container: Container, steps: Item[]): CheckSettings {
  const own = steps.filter((step) => (step.container ?? container.id) === container.id);
  const operations = own.flatMap((step) => (Array.isArray(step.batch) ? step.batch : [step]));
  const written = operations.flatMap((operation) => [operation.create, operation.replace, operation.upsert]);
  const samples = [...(container.items ?? []), ...written].filter(isObject);
  const { partitionKey, uniqueKeys, fields, invariants } = container;
  return {
    samples: samples.length > 0 ? samples : undefined,
    partitionKey,
    uniqueKeys: uniqueKeys?.map((key) => [key].flat()),
    spec: { version: 1, fields, invariants },
  };
}

export class Checker {
  readonly #results = h("div", { class: "stack findings" });
  readonly #status = h("span", { class: "tally", role: "status" });
  readonly #progress = h("progress", { "aria-label": "Cases run", hidden: true });
  readonly #button = button(
    "check",
    () => (this.#running ? this.clear() : this.#check()),
    { class: "primary" },
    "Check",
  );
  readonly node = h(
    "div",
    { class: "checker" },
    h("div", { class: "tally" }, this.#button, this.#progress, this.#status),
    this.#results,
  );
  #running?: AbortController;

  constructor(
    readonly candidate: () => Promise<Candidate>,
    readonly mark: (findings: CheckFinding[]) => void,
    readonly play: (scenario: Item) => void,
  ) {
    this.clear();
  }

  /** A verdict stands only for the text that it was reached on. */
  clear(): void {
    this.#running?.abort();
    this.#finish([h("span", { class: "quiet" }, "Tries the resolver on conflicts in every order.")], []);
  }

  #finish(status: Child[], results: Child[]): void {
    this.#running = undefined;
    this.#button.textContent = "Check";
    this.#progress.hidden = true;
    fill(this.#status, status);
    fill(this.#results, results);
  }

  async #check(): Promise<void> {
    this.#finish(["Checking…"], []);
    this.#running = new AbortController();
    const { signal } = this.#running;
    this.#button.textContent = "Stop";
    this.#progress.hidden = false;
    this.#progress.removeAttribute("value");
    const onProgress = (done: number, total: number) =>
      this.#progress.setAttribute("value", String(done / total));
    try {
      const candidate = await this.candidate();
      const container = containerFor(candidate);
      const settings = {
        file: candidate.file,
        ...(container && settingsFor(container, candidate.document?.steps ?? [])),
      };
      const report = await runtime.check<CheckReport>(candidate.source, settings, {
        signal,
        onProgress,
        reviver: exactNumbers,
      });
      if (!signal.aborted) this.#show(report.results[0], container);
    } catch (error) {
      if (!signal.aborted) this.#finish([chip("bad", "not checked")], explainProblem(error));
    }
  }

  #show(result: CheckResult, container?: Container): void {
    const { verdict, reason, cases, samples, findings } = result;
    const { lines } = result.coverage;
    const tone = verdict === "pass" ? "good" : verdict === "fail" ? "bad" : "warning";
    const reach =
      lines.total > 0 ? `, ${grouped(lines.reached)} of ${count(lines.total, "line")} reached` : "";
    const basis =
      samples > 0
        ? `The ${count(samples, "sample")}, the keys and any invariants came from the container ${container?.id}.`
        : "There were no samples, so the shape of an item was inferred from the script.";
    this.#finish(
      [chip(tone, verdict === "unknown" ? "no verdict" : verdict), `${count(cases, "case")}${reach}`],
      [
        reason && h("p", {}, reason),
        ...findings.map((finding) => this.#card(finding)),
        ...fieldNotes(result),
        h("p", { class: "quiet" }, basis),
      ],
    );
    this.mark(findings);
  }

  #card(finding: CheckFinding): HTMLElement {
    const { example, scenario } = finding;
    const orders = example?.outcomes.slice(0, 2).map(({ when }) => when) ?? [];
    const play =
      scenario &&
      button(
        "example",
        () => this.play(scenario),
        { class: "example" },
        icon("play"),
        "Play the counterexample",
      );
    const table =
      example &&
      diffTable(
        orders,
        example.differences.map((d) => [(d.item ?? "") + d.path, d.first, d.second]),
      );
    return findingCard(finding, play, table);
  }
}

/** What becomes of each field, and for a pass, what it says nothing about. */
function fieldNotes({ verdict, fields, picksWholeVersion, notTried }: CheckResult): Child[] {
  const rows = fields.map(({ path, treatment, note }) =>
    h("li", {}, h("code", {}, path), ` ${treatment}${note ? `: ${note}` : ""}`),
  );
  return [
    picksWholeVersion &&
      h("p", {}, "It picks one whole version, so all that only the other writer changed is lost."),
    rows.length > 0 && h("ul", { "aria-label": "What becomes of each field" }, ...rows),
    verdict === "pass" && h("p", { class: "quiet" }, `Not tried: ${notTried.join("; ")}.`),
  ];
}
