// Plots of a run's measurements. Where a plot has rows it is a table, so its figures are text too.

import { fill, h, onWidth, svg, table } from "./dom.js";
import { count, grouped, percent, spell } from "./format.js";
import { isLasting } from "./model.js";
import { roundStep, roundTimes } from "./scale.js";

/** @import { Child } from "./dom.js" */
/** @import { Measurements, Percentiles } from "./report.js" */
/** @import { Run } from "./model.js" */

const PLOT = { left: 44, right: 14, top: 10, bottom: 122, height: 144 };

/**
 * @param {string} title
 * @param {string} note
 * @param {...Child} body
 */
function figure(title, note, ...body) {
  return h(
    "figure",
    { class: "plot" },
    h("figcaption", {}, h("b", {}, title), " ", h("span", {}, note)),
    body,
  );
}

/** @param {number} millis */
function delay(millis) {
  if (millis < 1000) return `${millis.toFixed(millis < 100 ? 1 : 0)} ms`;
  return millis < 120_000 ? `${(millis / 1000).toFixed(1)} s` : spell(Math.round(millis / 1000) * 1000);
}

/**
 * @param {number} share
 * @param {string} words
 * @param {string} [className]
 */
function bar(share, words, className = "") {
  const track = h("span", { class: `track ${className}` }, h("i", { "--to": share || 0 }));
  return h("span", { class: "bar" }, h("span", {}, words), track);
}

/**
 * Percentiles on one logarithmic scale: a dot at the median, a bar to p99 and a line to the longest.
 * @param {string} heading
 * @param {[name: string, times: Percentiles][]} rows
 */
function ranges(heading, rows) {
  const decade = (/** @type {number} */ millis) => Math.log10(Math.max(millis, 1));
  const low = Math.floor(Math.min(...rows.map(([, p]) => decade(p.p50))));
  const high = Math.max(Math.ceil(Math.max(...rows.map(([, p]) => decade(p.max)))), low + 1);
  const place = (/** @type {number} */ millis) => (decade(millis) - low) / (high - low);
  const ends = h(
    "span",
    { class: "ends" },
    h("span", {}, delay(10 ** low).replace(".0", "")),
    " ",
    h("span", {}, delay(10 ** high).replace(".0", "")),
  );
  const cells = rows.map(([name, p]) => {
    const title = `${count(p.count, "time")}; p95 ${delay(p.p95)}; the longest ${delay(p.max)}`;
    const places = {
      "--from": place(p.p50),
      "--to": place(p.p99),
      "--max": place(p.max),
      "--decades": high - low,
    };
    const range = h(
      "span",
      { class: "range", role: "img", "aria-label": title, title, ...places },
      h("i", { class: "spread" }),
      h("i", { class: "median" }),
    );
    return [name, delay(p.p50), delay(p.p99), range];
  });
  return table([heading, "p50", "p99", ends], cells, "ranges");
}

/**
 * A frame with a scale of values, whose content is drawn again at each width.
 * @param {string} label
 * @param {number[]} values Of the grid lines, from zero.
 * @param {(value: number) => string} write
 * @param {(x: (share: number) => number, y: (value: number) => number, width: number) => Child[]} draw
 */
function frame(label, values, write, draw) {
  const box = h("div", { class: "frame" });
  onWidth(box, (width) => {
    const x = (/** @type {number} */ share) => PLOT.left + share * (width - PLOT.left - PLOT.right);
    const y = (/** @type {number} */ value) =>
      PLOT.bottom - (value / Math.max(...values)) * (PLOT.bottom - PLOT.top);
    const grid = values.flatMap((value) => [
      svg("path", { class: value ? "grid" : "axis", d: `M${x(0)} ${y(value)}H${x(1)}` }),
      svg("text", { class: "note", x: x(0) - 6, y: y(value) + 4, "text-anchor": "end" }, write(value)),
    ]);
    const attributes = { class: "timeline", width, height: PLOT.height, role: "img", "aria-label": label };
    fill(box, svg("svg", attributes, grid, draw(x, y, width)));
  });
  return box;
}

/**
 * @param {number} x
 * @param {string} text
 */
const tick = (x, text) =>
  svg("text", { class: "note", x, y: PLOT.bottom + 16, "text-anchor": "middle" }, text);

/**
 * Columns over time, in front of the run's faults.
 * @param {Run} run
 * @param {[className: string, noun: string, counts: number[]][]} layers
 */
function columns({ report, timeline }, layers) {
  const { width: span, requests } = report.measurements.series;
  const end = span * requests.length;
  const most = Math.max(...layers[0][2], 1);
  const step = roundStep(most, 3);
  const values = Array.from({ length: Math.ceil(most / step) + 1 }, (_, i) => i * step);
  const label = layers.map(([, noun, counts]) => `At most ${count(Math.max(...counts), noun)}`).join(". ");
  const write = (/** @type {number} */ n) => n.toLocaleString("en-US", { notation: "compact" });
  return frame(label, values, write, (x, y, width) => {
    const faults = timeline.faults.filter(isLasting).map(({ from, to }) => {
      const size = { width: x((to ?? end) / end) - x(from / end), height: PLOT.bottom - PLOT.top };
      return svg("rect", { class: "fault plain", x: x(from / end), y: PLOT.top, ...size });
    });
    const each = x(span / end) - x(0);
    const bars = layers.flatMap(([className, noun, counts]) =>
      counts.map((n, i) => {
        const size = { width: Math.max(each - 1, 1), height: y(0) - y(n) };
        const title = svg("title", {}, `${spell(i * span)}: ${count(n, noun)}`);
        return n > 0 && svg("rect", { class: className, x: x(0) + i * each, y: y(n), ...size }, title);
      }),
    );
    const times = roundTimes(end, Math.max(Math.floor(width / 80), 2));
    return [...faults, ...bars, ...times.map((time) => tick(x(time / end), spell(time)))];
  });
}

/** @param {Measurements["freshness"]} buckets */
function freshness(buckets) {
  const name = (/** @type {number | null} */ within) => (within === null ? "later" : spell(within));
  const words = buckets.map(
    (b) => `${name(b.within)}: ${percent(b.probability)} of ${count(b.reads, "read")}`,
  );
  return frame(words.join("; "), [0, 0.5, 1], percent, (x, y, width) => {
    const points = buckets.map((bucket, i) => [x((i + 0.5) / buckets.length), y(bucket.probability)]);
    const stride = Math.ceil((buckets.length * 46) / (width - PLOT.left));
    return [
      svg("path", { class: "curve", d: `M${points.join("L")}` }),
      ...points.map(([cx, cy], i) =>
        svg("circle", { class: "column", cx, cy, r: 3.5 }, svg("title", {}, words[i])),
      ),
      ...points.map(([cx], i) => i % stride === 0 && tick(cx, name(buckets[i].within))),
    ];
  });
}

/** @param {Measurements["outages"]} outages */
function outageTable(outages) {
  const longest = Math.max(...outages.flatMap((o) => [o.rpoSeconds * 1000, o.rto ?? 0]));
  const rows = outages.map((o) => [
    `${o.region}, ${o.to === null ? `from ${spell(o.from)} on` : `${spell(o.from)} to ${spell(o.to)}`}`,
    bar(
      (o.rpoSeconds * 1000) / longest,
      `${count(o.rpoWrites, "write")}, ${spell(o.rpoSeconds * 1000)}`,
      "bad",
    ),
    o.rto === null ? "writes never worked again" : bar(o.rto / longest, spell(o.rto)),
  ]);
  return table(["Outage", "RPO", "RTO"], rows, "bars stacked");
}

/**
 * Every plot for which the run has something to show.
 * @param {Run} run
 */
export function plots(run) {
  const { regions, lag, series, outages, requestUnits, freshness: buckets } = run.report.measurements;
  const any = (/** @type {number[]} */ counts) => counts.some(Boolean);
  const clients = regions.filter((region) => region.requests > 0);
  /** @type {[string, Percentiles][]} */
  const latencies = clients.flatMap((r) => [
    [`${r.region} reads`, r.read],
    [`${r.region} writes`, r.write],
  ]);
  const answered = latencies.filter(([, times]) => times.count > 0);
  const available = clients.map((r) => [
    r.region,
    `${grouped(r.failed)} of ${grouped(r.requests)}`,
    bar(r.availability, percent(r.availability), "of-all"),
  ]);
  const dearest = Math.max(...regions.map((region) => region.requestUnits));
  const charged = regions.map((r) => [
    r.region,
    grouped(r.throttled),
    bar(r.requestUnits / dearest, grouped(r.requestUnits)),
  ]);
  const per = `in each ${spell(series.width)}`;
  const logarithmic = "median, p99 and longest, on a log scale";
  return h(
    "div",
    { class: "plots" },
    answered.length > 0 && figure("Latency", logarithmic, ranges("Clients in", answered)),
    lag.length > 0 &&
      figure(
        "Replication lag",
        logarithmic,
        ranges(
          "From, to",
          lag.map((l) => [`${l.from} → ${l.to}`, l]),
        ),
      ),
    clients.length > 0 &&
      figure(
        "Availability",
        "requests that the service could answer",
        table(["Clients in", "Failed", "Answered"], available, "bars"),
      ),
    requestUnits > 0 &&
      figure(
        "Request units",
        `${grouped(requestUnits)} RU in all`,
        table(["Served by", "429s", "RU"], charged, "bars"),
      ),
    any(series.requests) &&
      figure(
        "Requests",
        `${per}${any(series.failed) ? ", with the failed ones at the foot" : ""}`,
        columns(run, [
          ["column light", "request", series.requests],
          ["column bad", "failure", series.failed],
        ]),
      ),
    any(series.conflicts) &&
      figure("Conflicts", per, columns(run, [["column", "conflict", series.conflicts]])),
    any(series.feedDepth) &&
      figure(
        "Feed depth",
        "entries waiting in the conflicts feed",
        columns(run, [["column warning", "entry", series.feedDepth]]),
      ),
    (buckets.length > 1 || buckets.some((bucket) => bucket.probability < 1)) &&
      figure("Freshness", "reads that had the last write, by time since it", freshness(buckets)),
    outages.length > 0 &&
      figure(
        "Recovery",
        "RPO: writes that only that region had. RTO: time until writes worked again",
        outageTable(outages),
      ),
  );
}
