// The core module for a page. The engine runs in workers, and each part is downloaded when first needed.

import { Download, downloadText } from "./download.ts";
import { type Problem, reasonOf, TiebreakError } from "./error.ts";
import { abortable, type CallOptions, Lane } from "./lane.ts";

export { type ErrorKind, type Problem, TiebreakError } from "./error.ts";
export type { CallOptions } from "./lane.ts";

/** A JSON object. The schemas in docs/schemas say what each kind holds. */
export type Json = Record<string, unknown>;

/**
 * A scenario. Scripts that it names come from files, and failing that from beside its url.
 * Its source is YAML or JSON text, and file is what messages call it.
 */
export type Scenario =
  | { builtin: string }
  | {
      source: string;
      file?: string;
      files?: Record<string, string | { file: string; source: string }>;
      url?: string | URL;
    }
  | { url: string | URL };

export interface Builtin {
  name: string;
  title: string;
  description: string;
  source: string;
  /** The scripts that it names. */
  files: Record<string, string>;
}

export interface RunOptions extends CallOptions {
  seed?: number;
  /** Adds the report's timeline. */
  timeline?: boolean;
}

/** A run as it stands at some time. */
export interface Moment<Report = Json> {
  /** When the next thing happens, in milliseconds, or null if the run has ended. */
  next: number | null;
  report: Report;
}

/** What to check a resolver with. */
export interface CheckSettings {
  samples?: unknown;
  partitionKey?: string | string[];
  uniqueKeys?: string[][];
  /** A check spec, as text or as an object. */
  spec?: string | Json;
  /** The text of each schema and predicate that the spec names, by name. */
  files?: Record<string, string>;
  file?: string;
  specFile?: string;
  seed?: number;
  cases?: number;
  strict?: boolean;
}

interface Reply {
  result?: unknown;
  error?: Problem;
  needs?: { file?: string; quickjs?: boolean };
}

interface Part {
  core: Download;
  lane: Lane;
}

interface Request extends Json {
  files?: Record<string, unknown>;
}

/** Share one between all the elements of a page. Making it downloads nothing. */
export class Runtime {
  readonly #simulator: Part;
  readonly #checker: Part; // In a worker of its own, so that a check holds up no simulation.
  readonly #quickjs: Download;

  /** The base is any address in the folder that holds tiebreak-worker.js and the three .wasm files. */
  constructor(base: string | URL) {
    const part = (name: string) => ({
      core: new Download(new URL(name, base)),
      lane: new Lane(new URL("tiebreak-worker.js", base)),
    });
    this.#simulator = part("tiebreak-run.wasm");
    this.#checker = part("tiebreak.wasm");
    this.#quickjs = new Download(new URL("quickjs.wasm", base));
  }

  /** Lists the built-in scenarios. */
  scenarios(options: CallOptions = {}): Promise<Builtin[]> {
    return this.#call(this.#simulator, { op: "scenarios" }, options);
  }

  /** Checks a scenario, and gives it as one object with its scripts inside. */
  parse<Document = Json>(scenario: Scenario, options: CallOptions = {}): Promise<Document> {
    return this.#simulate({ op: "parse" }, scenario, options);
  }

  /** Gives what `tiebreak run --format json` prints. */
  run<Report = Json>(scenario: Scenario, options: RunOptions = {}): Promise<Report> {
    return this.#simulate({ op: "run" }, scenario, options);
  }

  /** Gives the run as it stands at a time, in milliseconds. Going forward costs only the events between. */
  step<Report = Json>(scenario: Scenario, until: number, options: RunOptions = {}): Promise<Moment<Report>> {
    return this.#simulate({ op: "step", until }, scenario, options);
  }

  /** Gives what `tiebreak check --format json` prints. */
  check<Report = Json>(
    source: string,
    settings: CheckSettings = {},
    options: CallOptions = {},
  ): Promise<Report> {
    this.#quickjs.get().catch(() => {}); // It is sure to be needed, and any failure comes up again then.
    return this.#call(this.#checker, { op: "check", request: { ...settings, source } }, options);
  }

  async #simulate<T>(request: Request, scenario: Scenario, options: RunOptions): Promise<T> {
    const { url, ...fields } = scenario as { url?: string | URL; source?: string };
    const address = url === undefined ? undefined : new URL(url, document.baseURI);
    Object.assign(request, { seed: options.seed, timeline: options.timeline }, fields);
    if (address && fields.source === undefined) {
      this.#simulator.core.get().catch(() => {});
      request.source = await downloadText(address, options.signal);
      request.file = address.pathname.split("/").at(-1);
    }
    return this.#call(this.#simulator, request, options, address);
  }

  async #call<T>({ core, lane }: Part, request: Request, options: CallOptions, address?: URL): Promise<T> {
    const module = await abortable(core.get(), options.signal);
    for (;;) {
      const task = { request: JSON.stringify(request), core: module, quickjs: this.#quickjs.module };
      const { result, error, needs }: Reply = JSON.parse(await lane.send(task, options), options.reviver);
      if (error) throw new TiebreakError("input", error);
      if (!needs) return result as T;
      if (needs.quickjs && !task.quickjs) await abortable(this.#quickjs.get(), options.signal);
      else if (needs.file !== undefined && !Object.hasOwn(request.files ?? {}, needs.file)) {
        request.files = {
          ...request.files,
          [needs.file]: await loadFile(needs.file, address, options.signal),
        };
      } else throw new TiebreakError("engine", { message: "the engine asks again for what it was given" });
    }
  }
}

/** Gives a script's text, or why there is none, which the engine then reports at the line that names it. */
async function loadFile(name: string, scenario?: URL, signal?: AbortSignal): Promise<string | Json> {
  if (!scenario) {
    return {
      file: name,
      message: `there is no file of that name here`,
      fix: "write the script in the scenario, under source",
    };
  }
  try {
    return await downloadText(new URL(name, scenario), signal);
  } catch (error) {
    signal?.throwIfAborted();
    return error instanceof TiebreakError
      ? { ...error.problem, file: name }
      : { file: name, message: reasonOf(error) };
  }
}
