// The browser runtime as a guest on other people's pages.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { gzipSync } from "node:zlib";
import { assets, launch, open, serve } from "./browser.js";

let browser;
let site;
let page;
before(async () => {
  browser = await launch();
  site = await serve({
    wasmType: "text/plain",
    policy: "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'",
  });
  page = await open(browser, site);
});
after(() => browser.close());

const verdict = (on, builtin) =>
  on.evaluate(async (builtin) => (await runtime.run({ builtin })).verdict, builtin);

/** Runs a scenario that must fail, and describes the error. */
const failure = (on, scenario, options) =>
  on.evaluate(
    (args) => runtime.run(...args).catch((error) => `${error.kind}: ${error.message}`),
    [scenario, options],
  );

test("the engine's part of the first load is under 1.85 MB gzipped", () => {
  const sizes = ["runtime.js", "tiebreak-worker.js", "tiebreak-run.wasm"].map(
    (name) => gzipSync(assets[name]).length,
  );
  assert.ok(sizes.reduce((a, b) => a + b) < 1_850_000, `${sizes}`);
});

test("under a strict policy and the wrong MIME type, each part comes once, when it is needed", async () => {
  const modules = () => site.requests.filter((name) => name.endsWith(".wasm"));
  assert.deepEqual(modules(), []);
  assert.deepEqual(await Promise.all([verdict(page, "payments-incident"), verdict(page, "delete-wins")]), [
    "pass",
    "pass",
  ]);
  await page.evaluate(() => runtime.parse({ builtin: "cart-merge" }));
  assert.deepEqual(modules(), ["tiebreak-run.wasm"]);
  assert.equal(await verdict(page, "payments-resolved"), "pass");
  assert.deepEqual(modules(), ["tiebreak-run.wasm", "quickjs.wasm"]);
});

test("from another origin", async () => {
  const cdn = await serve();
  const policy = `default-src 'none'; script-src ${cdn.origin} 'wasm-unsafe-eval'; connect-src ${cdn.origin}`;
  const allowed = await open(
    browser,
    await serve({ policy: `${policy}; worker-src blob: ${cdn.origin}` }),
    cdn,
  );
  assert.equal(await verdict(allowed, "payments-resolved"), "pass");
  const refused = await open(browser, await serve({ policy }), cdn);
  assert.match(
    await failure(refused, { builtin: "delete-wins" }),
    /^download: cannot start the worker.*worker-src/,
  );
});

test("a download that fails is explained, and tried again", async () => {
  const flaky = await serve({ files: { "tiebreak-run.wasm": undefined } });
  const its = await open(browser, flaky);
  assert.match(await failure(its, { builtin: "delete-wins" }), /^download: cannot download .*404/);
  flaky.files["tiebreak-run.wasm"] = "<html>";
  assert.match(await failure(its, { builtin: "delete-wins" }), /^download: cannot compile/);
  flaky.files["tiebreak-run.wasm"] = assets["tiebreak-run.wasm"];
  assert.equal(await verdict(its, "delete-wins"), "pass");
});

test("a scenario's scripts come from beside it, in any common encoding", async () => {
  const { source, files } = (await page.evaluate(() => runtime.scenarios())).find(
    (s) => s.name === "cart-merge",
  );
  const [[name, script]] = Object.entries(files);
  site.files["mine/cart.yaml"] = Buffer.from(`\ufeff${source.replaceAll("\n", "\r\n")}`, "utf16le");
  const scenario = { url: "/sub/path/mine/cart.yaml" };
  assert.match(await failure(page, scenario), /^input: cart.yaml:\d+:\d+: cannot read .*404/);
  site.files[`mine/${name}`] = Buffer.from(`/* caf\u00e9 */ ${script}`, "latin1");
  assert.equal((await page.evaluate((s) => runtime.run(s), scenario)).verdict, "pass");
  assert.match(await failure(page, { source }), /^input: scenario:\d+:\d+: cannot read .*under source/);
  assert.match(await failure(page, { builtin: "cart-merg" }), /^input: .*did you mean/);
});

test("stepping from event to event ends where a run does", async () => {
  const [stepped, whole, again, first] = await page.evaluate(async () => {
    const scenario = { builtin: "payments-resolved" };
    const first = await runtime.step(scenario, 0);
    let moment = first;
    while (moment.next !== null) moment = await runtime.step(scenario, moment.next);
    return [moment.report, await runtime.run(scenario), await runtime.step(scenario, 0), first];
  });
  assert.deepEqual(stepped, whole);
  assert.deepEqual(again, first);
  assert.equal(first.report.verdict, "unknown");
});

test("a long run can be stopped, and the next one works", async () => {
  const source = `{version: 1, account: {regions: [eastus]}, containers: [{id: c, partitionKey: /id}],
    workload: {clients: 100, rate: 10, duration: 10m}}`;
  assert.match(await failure(page, { source }, { timeout: 100 }), /^timeout: /);
  const outcomes = await page.evaluate(async (source) => {
    const stopped = runtime
      .run({ source }, { signal: AbortSignal.timeout(300) })
      .catch((error) => error.name);
    const next = runtime.run({ builtin: "payments-resolved" });
    return [await stopped, (await next).verdict];
  }, source);
  assert.deepEqual(outcomes, ["TimeoutError", "pass"]);
});
