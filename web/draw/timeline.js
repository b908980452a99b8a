// The timeline of a run: a lane for each region, with time going right.

import { set, svg } from "./dom.js";
import { clip, count, FATES, hubWord, isRequest, spell, statusOf } from "./format.js";
import { isLasting, STORY_STEPS_MAX } from "./model.js";
import { roundTimes, Scale } from "./scale.js";

/** @import { Step } from "./report.js" */
/** @import { Fault } from "./timed.js" */
/** @import { Flight, Run } from "./model.js" */

/** @typedef {[x: number, y: number, side: number]} Place Side is 0 for text that begins at x, and 1 for text that ends there. */

const AXIS_HEIGHT = 26;
const CHARACTER_WIDTH = 6.4; // An estimate on the wide side, at the labels' size.
const NARROW = 560;
const DENSE_FLIGHTS_MAX = 240;
export const DENSE_MARKS_MAX = 400;
export const CROSS = "M-3.5-3.5l7 7m0-7l-7 7";

/** @param {Fault} fault */
function faultWords({ kind, other, oneWay }) {
  const words = {
    isolate: "cut off",
    outage: "down",
    cut: `cut ${oneWay ? "towards" : "from"} ${other}`,
    lag: other ? `slow link to ${other}` : "slow replica",
    skew: "clock skewed",
    addRegion: "joins",
    removeRegion: "leaves",
  };
  return /** @type {Record<string, string | undefined>} */ (words)[kind];
}

/**
 * At most so many of a list, evenly spread.
 * @template T
 * @param {T[]} list
 * @param {number} most
 */
function spread(list, most) {
  const stride = Math.ceil(list.length / most);
  return list.filter((_, i) => i % stride === 0);
}

export class Timeline {
  /** @type {{ node: Element, from: number, before: string }[]} What has a class until its time has come. */
  #news = [];
  /** @type {number[][]} The boxes that text must keep out of. */
  #taken = [];
  /** @type {Map<string, number>} Where each request's mark stands, by step. */
  #marks = new Map();
  #veil = svg("rect", { class: "veil" });
  #playhead = svg("g", { class: "playhead" });
  #run;

  /**
   * @param {Run} run
   * @param {number} width
   * @param {{ tight?: boolean, stretch?: number }} [options] A run is no wider than stretch pixels for each unit of its length.
   */
  constructor(run, width, { tight = false, stretch = Number.POSITIVE_INFINITY } = {}) {
    const { regions } = run.timeline;
    this.#run = run;
    this.scale = new Scale(run);
    this.width = width;
    this.narrow = width < NARROW;
    this.lane = this.narrow ? 64 : tight || run.dense ? 54 : 58;
    this.top = this.narrow ? 4 : 0;
    this.bottom = this.top + regions.length * this.lane + 4;
    this.left = this.narrow ? 10 : 24 + 7.2 * Math.max(9, ...regions.map((name) => name.length));
    this.right = Math.min(width - 18, this.left + Math.max(this.scale.length, 2) * stretch);
    this.small = run.dense || (this.right - this.left) / this.scale.length < 7;
    const label = `Timeline of ${count(regions.length, "region")} over ${spell(run.report.end)}, with ${count(run.report.conflictCount, "conflict")} and ${count(run.report.fates.lost, "lost write")}`;
    const height = this.bottom + AXIS_HEIGHT;
    const names = regions.map((region) => this.#name(region));
    const [steps, conflicts, flights] = [this.#steps(), this.#conflicts(), this.#flights()];
    this.node = svg(
      "svg",
      {
        class: "timeline",
        width,
        height,
        viewBox: `0 0 ${width} ${height}`,
        role: "img",
        "aria-label": label,
      },
      this.#axis(),
      run.timeline.faults.filter(isLasting).flatMap((fault) => this.#shade(fault)),
      regions.flatMap((region) => this.#lane(region)),
      svg("g", { class: run.dense ? "flights dense" : "flights" }, flights),
      this.#veil,
      this.#playhead,
      conflicts,
      steps,
      this.#labels(),
      names,
    );
  }

  /** @param {number} time */
  x(time) {
    return this.left + (this.right - this.left) * this.scale.place(time);
  }

  /** @param {string} region */
  y(region) {
    return this.top + (this.#run.timeline.regions.indexOf(region) + 0.5) * this.lane;
  }

  /**
   * Shows a playhead, and dims what is still to come.
   * @param {number} time
   */
  seek(time) {
    const x = this.x(time);
    const edge = time >= this.#run.report.end ? this.width : x;
    set(this.#veil, { x: edge, width: Math.max(this.width - edge, 0), height: this.bottom });
    if (!this.#playhead.firstChild) {
      this.#playhead.append(
        svg("path", { d: `M0 0V${this.bottom}` }),
        svg("circle", { cy: this.bottom, r: 5 }),
      );
    }
    set(this.#playhead, { transform: `translate(${x})` });
    for (const { node, from, before } of this.#news) node.classList.toggle(before, time < from);
  }

  /**
   * @template {Element | null} E
   * @param {number} from
   * @param {E} node
   * @param {"unknown" | "later"} before Whether it is hidden until then, or only dimmed.
   */
  #known(from, node, before = "unknown") {
    if (node) this.#news.push({ node, from, before });
    return node;
  }

  /**
   * Writes text at the first of some places where it is clear of all else, or nowhere.
   * @param {string} text
   * @param {string} className
   * @param {Place[]} places
   */
  #text(text, className, places) {
    const width = text.length * CHARACTER_WIDTH;
    for (const [anchor, y, side] of places) {
      const x = Math.min(
        Math.max(anchor - width * side, this.narrow ? 0 : this.left - 12),
        this.width - width,
      );
      const box = [x - 2, y - 9, x + width + 2, y + 2];
      if (this.#taken.some((b) => b[0] < box[2] && box[0] < b[2] && b[1] < box[3] && box[1] < b[3])) continue;
      this.#taken.push(box);
      const anchoring = ["start", "middle", "end"][side * 2];
      return svg("text", { class: className, x: x + width * side, y, "text-anchor": anchoring }, text);
    }
    return null;
  }

  /** @param {string} region */
  #name(region) {
    const { timeline, report } = this.#run;
    const y = this.y(region);
    const role =
      timeline.hubs[0].region === region && `${timeline.hubs[1] ? "first " : ""}${hubWord(report)}`;
    if (this.narrow) {
      const text = role ? `${region} · ${role}` : region;
      this.#taken.push([0, y - 32, 4 + text.length * 6.8, y - 19]);
      return svg("text", { class: "region small", x: 2, y: y - 21 }, text);
    }
    return svg(
      "g",
      {},
      svg("text", { class: "region", y: y + (role ? -1 : 4) }, region),
      role && svg("text", { class: "note", y: y + 13 }, role),
    );
  }

  #axis() {
    const { report, steps, dense } = this.#run;
    const times = dense
      ? roundTimes(report.end, Math.max(Math.floor(this.width / 110), 2))
      : new Set([0, ...steps.map((step) => step.at), ...report.conflicts.map((c) => c.at), report.end]);
    const ticks = [...times].flatMap((time) => {
      const x = this.x(time);
      const text = this.#text(spell(time), "note", [[x, this.bottom + 19, 0.5]]);
      return text ? [svg("path", { class: "grid", d: `M${x} ${this.top}V${this.bottom + 4}` }), text] : [];
    });
    const caveat =
      !dense &&
      !this.narrow &&
      svg(
        "text",
        { class: "note", y: this.bottom + 19 },
        svg("title", {}, "Idle time is compressed"),
        "not to scale",
      );
    return [
      caveat,
      ...ticks,
      svg("path", { class: "axis", d: `M${this.left} ${this.bottom}H${this.width}` }),
    ];
  }

  /**
   * A fault on a link shades the facing halves of its two lanes.
   * @param {Fault} fault
   */
  #shade(fault) {
    const x = this.x(fault.from);
    const width = Math.max((fault.to === null ? this.width : this.x(fault.to)) - x, 2);
    const [y, half] = [this.y(fault.region), this.lane / 2 - 2];
    const title = `${fault.region}: ${faultWords(fault)}, from ${spell(fault.from)}${fault.to === null ? "" : ` to ${spell(fault.to)}`}`;
    const rectangle = (/** @type {number} */ top, /** @type {number} */ height) =>
      svg("rect", { class: `fault ${fault.kind}`, x, y: top, width, height, rx: 4 }, svg("title", {}, title));
    const above = this.narrow ? 15 : half; // On a narrow page the region's name stands above its lane.
    if (!fault.other) return [rectangle(y - above, above + half)];
    const [upper, lower] = [y, this.y(fault.other)].sort((a, b) => a - b);
    if (lower - upper <= this.lane) return [rectangle(upper, lower - upper)];
    return [rectangle(upper, half), rectangle(lower - above, above)];
  }

  /**
   * When the run changes one item only, a lane takes the colour of the write that its region holds.
   * @param {string} region
   */
  #lane(region) {
    const run = this.#run;
    const y = this.y(region);
    const stretch = (/** @type {number} */ from, /** @type {number | undefined} */ to) =>
      `M${this.x(from)} ${y}H${to === undefined ? this.width : this.x(to)}`;
    const moves = [0, ...run.timeline.faults.filter((f) => f.kind.endsWith("Region")).map((f) => f.from)];
    const present = moves.map((from, i) => (run.hasAt(region, from) ? stretch(from, moves[i + 1]) : ""));
    const changed = run.dense ? [] : run.histories.filter((history) => history.changed);
    const versions = (changed.length === 1 && changed[0].versions.get(region)) || [];
    const bands = versions.map((version, i) => {
      const tag = run.tags.get(version.step ?? "");
      const colour = tag ? `hue-${tag.hue}` : version.at > 0 ? "other" : "first";
      const className = `band ${colour}${version.tentative ? " tentative" : ""}`;
      return version.item && svg("path", { class: className, d: stretch(version.at, versions[i + 1]?.at) });
    });
    return [svg("path", { class: "lane", d: present.join("") }), ...bands];
  }

  #flights() {
    const { flights, dense } = this.#run;
    const shown = dense ? spread(flights, DENSE_FLIGHTS_MAX) : flights;
    return shown.map((flight) => this.#flight(flight));
  }

  /**
   * A message that a fault holds waits beside its own lane, as a dotted line.
   * @param {Flight} flight
   */
  #flight({ kind, from, to, sent, left, gone, arrived, steps, carries, merged }) {
    const tag = this.#run.tags.get(carries ?? "");
    const way = Math.sign(this.y(to) - this.y(from));
    const held = left !== sent;
    const [x0, y0] = [this.x(left ?? sent), this.y(from) + (held ? way * 17 : 0)];
    const freed = left ?? gone;
    const waited = freed === null ? this.width : Math.max(this.x(freed), this.x(sent) + 10);
    const wait = `M${this.x(sent)} ${this.y(from)}l10 ${way * 17}H${waited}`;
    if (held && !this.#run.dense) this.#taken.push([this.x(sent) + 10, y0 - 1, waited, y0 + 1]);
    const [x1, y1] = [this.x(arrived ?? sent), this.y(to) - way * 4];
    const angle = (Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI;
    const fate = arrived === null ? "never arrives" : `arrives at ${spell(arrived)}`;
    return svg(
      "g",
      { class: `flight ${tag ? `hue-${tag.hue}` : merged ? "other" : "plain"}` },
      svg(
        "title",
        {},
        `${kind} ${steps.join(", ")}: leaves ${from} at ${spell(sent)} for ${to}, and ${fate}`,
      ),
      held && svg("path", { class: "held", d: wait }),
      arrived !== null && svg("path", { d: `M${x0} ${y0}L${x1} ${y1}` }),
      arrived !== null &&
        !this.#run.dense &&
        svg("path", {
          class: "head",
          d: "M0 0l-7-3v6z",
          transform: `translate(${x1} ${y1}) rotate(${angle})`,
        }),
    );
  }

  /**
   * @param {number} x
   * @param {string} region
   * @param {string} title
   * @param {string} className
   * @param {...(Node | false)} shapes
   */
  #mark(x, region, title, className, ...shapes) {
    const [y, r] = [this.y(region), this.small ? 6 : 10];
    if (!this.#run.dense || !/cross|conflict/.test(className)) this.#taken.push([x - r, y - r, x + r, y + r]);
    const transform = `translate(${x} ${y})${this.small ? " scale(.7)" : ""}`;
    return svg("g", { class: className, transform }, svg("title", {}, title), shapes);
  }

  #steps() {
    const { steps, report, tags } = this.#run;
    const requests = steps.filter((step) => step.region && (isRequest(step) || step.kind === "drain"));
    // A mark that would hide the one before it moves a little to the right.
    const [gap, lastIn] = [this.small ? 10 : 16, new Map()];
    const marks = spread(requests, DENSE_MARKS_MAX).map((step) => {
      const at = this.x(step.at);
      const x = Math.min(
        Math.max(at, (lastIn.get(step.region) ?? -gap) + gap),
        at + 2 * gap,
        this.width - 10,
      );
      lastIn.set(step.region, x);
      this.#marks.set(step.name, x);
      return this.#known(step.at, this.#step(step, x), "later");
    });
    const ofWorkload = report.lostWrites.filter((lost) => !tags.has(lost.step));
    const crosses = spread(ofWorkload, DENSE_MARKS_MAX).map((lost) => {
      const cross = svg("path", { d: CROSS, transform: "scale(1.4)" });
      return this.#known(
        lost.lostAt,
        this.#mark(this.x(lost.at), lost.region, lost.explanation, "mark cross", cross),
      );
    });
    return [...crosses, ...marks];
  }

  /**
   * @param {Step} step
   * @param {number} x
   */
  #step(step, x) {
    const { tags, report } = this.#run;
    const tag = tags.get(step.name);
    const fates = report.writes.filter((write) => write.step === step.name).map((write) => FATES[write.fate]);
    const title = `${step.name}: ${step.kind} ${step.id ?? ""} in ${step.region} at ${spell(step.at)}, ${[statusOf(step), ...new Set(fates)].join(", ")}`;
    const failed = step.status === 0 || step.status >= 400;
    const wait = this.x(Math.max(step.finished, step.at)) - x;
    const slow = step.finished - step.at >= 50 && wait > 0 && !this.small;
    const tail = slow && svg("path", { class: "tail", d: `M0-7H${wait}v7` });
    if (!tag) {
      const square = svg("rect", { x: -5, y: -5, width: 10, height: 10, rx: 2 });
      const shape = failed ? svg("path", { d: "M0-7l7.5 13h-15z" }) : square;
      return this.#mark(x, step.region, title, failed ? "mark refused" : "mark read", tail, shape);
    }
    const lost = report.lostWrites.find((write) => write.step === step.name);
    const below = step.region === this.#run.timeline.hubs[0].region; // Its label is then above.
    const badge = svg("g", { transform: `translate(-9 ${below ? 9 : -9})` }, svg("circle", { r: 6.5 }));
    badge.append(svg("path", { d: CROSS, transform: "scale(.7)" }));
    return this.#mark(
      x,
      step.region,
      title,
      `mark write hue-${tag.hue}`,
      tail,
      svg("circle", { r: 10 }),
      svg("text", { y: 4, "text-anchor": "middle" }, tag.letter),
      lost !== undefined && this.#known(lost.lostAt, svg("g", { class: "lost" }, badge)),
    );
  }

  #conflicts() {
    return spread(this.#run.report.conflicts, DENSE_MARKS_MAX).map((conflict) => {
      const size = this.#run.dense ? "translate(0 -16) scale(.6)" : undefined;
      const diamond = svg("path", { d: "M0-9l9 9-9 9-9-9z", transform: size });
      const mark = this.#mark(this.x(conflict.at), conflict.hub, conflict.summary, "mark conflict", diamond);
      return this.#known(conflict.at, mark, "later");
    });
  }

  /**
   * The places for the label of a mark, away from the hub's messages first.
   * @param {number} x
   * @param {string} region
   * @returns {Place[]}
   */
  #beside(x, region) {
    const y = this.y(region);
    const rows = region === this.#run.timeline.hubs[0].region ? [y - 15, y + 23] : [y + 23, y - 15];
    return rows.flatMap((row) => [
      [x, row, 0.5],
      [x + 8, row, 1],
      [x - 8, row, 0],
    ]);
  }

  /** @param {Step} step */
  #stepLabel(step) {
    const name = /^step-\d+$|^[A-Z]$/.test(step.name) ? step.kind : clip(step.name, 18);
    const lost = this.#run.report.lostWrites.find((write) => write.step === step.name);
    const suffix = lost ? " lost" : step.status >= 400 ? ` ${statusOf(step)}` : "";
    const places = this.#beside(this.#marks.get(step.name) ?? 0, step.region);
    const text =
      this.#text(name + suffix, "label", places) ?? (suffix ? this.#text(suffix, "label", places) : null);
    if (text && lost) {
      const before = text.textContent.slice(0, -suffix.length);
      text.replaceChildren(before, this.#known(lost.lostAt, svg("tspan", { class: "lost" }, suffix)));
    }
    return this.#known(step.at, text, "later");
  }

  /** @param {Fault} fault */
  #faultLabel(fault) {
    const [words, x, y] = [faultWords(fault), this.x(fault.from), this.y(fault.region)];
    if (!words) return null;
    const end = fault.to === null ? this.width : this.x(fault.to);
    const [above, below] = [y - this.lane / 2 + 15, y + this.lane / 2 - 7];
    const rows = fault.other
      ? [this.y(fault.other) > y ? below : above]
      : this.narrow
        ? [below]
        : [above, below];
    /** @type {Place[]} */
    const inside = rows.flatMap((row) => [
      [x + 6, row, 0],
      [end - 6, row, 1],
      [x - 5, row, 1],
    ]);
    const places = isLasting(fault) ? inside : this.#beside(x, fault.region);
    return (
      this.#text(words, "label warning", places) ?? this.#text(words.split(" ")[0], "label warning", places)
    );
  }

  /** The most telling come first, since the later ones are left out when there is no room. */
  #labels() {
    const { steps, report, timeline, tags, dense } = this.#run;
    const requests = steps.length > STORY_STEPS_MAX ? [] : steps.filter((step) => this.#marks.has(step.name));
    const rank = (/** @type {Step} */ { name }) =>
      Number(report.lostWrites.some((lost) => lost.step === name)) + Number(tags.has(name));
    requests.sort((a, b) => rank(b) - rank(a));
    const conflicts = (dense ? [] : report.conflicts).filter(
      (conflict, i, all) => i === 0 || this.x(conflict.at) - this.x(all[i - 1].at) > 20,
    );
    return [
      ...requests.filter(rank).map((step) => this.#stepLabel(step)),
      ...timeline.hubs.slice(1).flatMap(({ at, region }) => {
        const [x, y] = [this.x(at), this.y(region)];
        this.#taken.push([x, y - 14, x + 8, y]);
        const flag = svg("path", { class: "flag", d: `M${x} ${y}v-13l8 3.5-8 3.5` });
        return [flag, this.#text(`new ${hubWord(report)}`, "label", this.#beside(x, region))].map((node) =>
          this.#known(at, node, "later"),
        );
      }),
      ...timeline.faults.map((fault) => this.#known(fault.from, this.#faultLabel(fault), "later")),
      ...conflicts.map((c) =>
        this.#known(
          c.at,
          this.#text(c.tie ? "tie" : "conflict", "label", this.#beside(this.x(c.at), c.hub)),
          "later",
        ),
      ),
      ...requests.filter((step) => !rank(step)).map((step) => this.#stepLabel(step)),
    ];
  }
}
