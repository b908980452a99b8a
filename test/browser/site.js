// Sites on loopback, and pages of them in Chromium.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, afterEach } from "node:test";
import axe from "axe-core";
import { launch, root, tiebreak } from "../parity/browser.js";

export { root, tiebreak };

const PATIENCE_MS = 180_000;
const TYPES = { js: "text/javascript", wasm: "application/wasm", html: "text/html", css: "text/css" };

export const cli = (...args) => JSON.parse(tiebreak(...args, "--format", "json").stdout);

/** A folder's files, by the path at which a site would serve them. */
export function folder(path, prefix) {
  return Object.fromEntries(
    readdirSync(path).map((name) => [prefix + name, readFileSync(`${path}/${name}`)]),
  );
}

export const built = folder(`${root}dist/web`, "/tiebreak/");

export const SCRIPT = '<script type="module" src="/tiebreak/tiebreak.js"></script>';

export const html = (body) =>
  `<!doctype html><html lang="en"><meta charset="utf-8"><title>A page</title><main><h1>A page</h1>${body}</main>`;

export async function serve(files, { headers = {}, types = {} } = {}) {
  const site = { files: { ...files }, requests: [] };
  const server = createServer(({ url }, response) => {
    const body = site.files[url];
    const type = { ...TYPES, ...types }[url.split(".").at(-1)] ?? "text/plain";
    if (url !== "/favicon.ico") site.requests.push(url);
    response.writeHead(body === undefined ? 404 : 200, { "content-type": type, ...headers }).end(body);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  server.unref();
  return Object.assign(site, { origin: `http://127.0.0.1:${server.address().port}` });
}

const browser = await launch();
const complaints = [];
after(() => browser.close());
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  assert.deepEqual(complaints.splice(0), []);
});

/** Any uncaught error or breach of a policy fails the test. The page's `results` holds each event's detail. */
export async function open(url, { width = 1000, ...options } = {}) {
  const page = await browser.newPage({
    viewport: { width, height: 1000 },
    reducedMotion: "reduce",
    ...options,
  });
  page.setDefaultTimeout(PATIENCE_MS);
  page.on("pageerror", (error) => complaints.push(error.stack));
  page.on("console", (line) => /Content Security Policy/.test(line.text()) && complaints.push(line.text()));
  await page.addInitScript(() => {
    globalThis.results = [];
    addEventListener("tiebreak-result", (event) => results.push(event.detail));
  });
  await page.goto(url);
  return page;
}

/** Opens a page that has the script tag and some markup. */
export async function embed(body, options, files = {}) {
  const site = await serve({ ...built, ...files, "/index.html": html(SCRIPT + body) });
  return Object.assign(await open(`${site.origin}/index.html`, options), { site });
}

/** Waits for a page's n-th result, counting from 1. */
export function result(page, n = 1) {
  const wait = ([n, patience]) =>
    new Promise((resolve, reject) => {
      const hear = () => results.length >= n && resolve(results[n - 1]);
      addEventListener("tiebreak-result", hear);
      hear();
      AbortSignal.timeout(patience).onabort = () => reject(new Error(`result ${n} never came`));
    });
  return page.evaluate(wait, [n, PATIENCE_MS]);
}

/** Does something, and gives the result that it brings. */
export async function resultOf(page, act) {
  const before = await page.evaluate(() => results.length);
  await act();
  return result(page, before + 1);
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const press = (page, name) => resultOf(page, () => button(page, name).click());
export const choose = (page, label, option) =>
  resultOf(page, () => page.getByRole("combobox", { name: label }).selectOption({ label: option }));

export async function assertAccessible(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => axe.run({ preload: false }));
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)),
    [],
  );
}

export async function assertFits(page) {
  const excess = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  assert.ok(excess <= 0, `the page scrolls sideways by ${excess} pixels`);
}

/** Resizes the window, and waits until the page has been drawn again. */
export async function resize(page, width) {
  await page.setViewportSize({ width, height: 1000 });
  await page.evaluate(async () => {
    for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
  });
}

export const MARKUP = "<img src=x onerror=hacked=1></script>";

/** Has markup in every place that a user's text can be, and numbers that JavaScript cannot hold. */
export const MARKED_UP = `
name: "${MARKUP}"
description: "${MARKUP}"
account: { regions: [East US 2, West Europe], multiWrite: true }
containers: [{ id: c, partitionKey: /id, items: [{ id: "<img src=x>" }] }]
steps:
  - { at: 1s, isolate: West Europe, caption: "${MARKUP}" }
  - { at: 2s, name: "${MARKUP}", region: West Europe, replace: { id: "<img src=x>", "${MARKUP}": "${MARKUP}" } }
  - { at: 3s, region: East US 2, replace: { id: "<img src=x>", big: 12345678901234567890, price: 1.10 } }
  - { at: 4s, heal: all }
`;

export async function assertOnlyText(page) {
  await page.getByText(MARKUP).first().waitFor();
  assert.equal(await page.locator("img[src=x]").count(), 0);
  assert.equal(await page.evaluate(() => globalThis.hacked), undefined);
}

export const PARTLY_LOST = `
account: { regions: [East US 2, West Europe], multiWrite: true }
containers:
  - id: products
    partitionKey: /id
    items: [{ id: lamp, price: 30, supplier: s1 }]
    policy:
      mode: Custom
      resolver: { source: "function (i, e) { __.replaceDocument(e._self, { id: e.id, price: e.price, size: i.size }); }" }
steps:
  - { at: 1s, isolate: West Europe }
  - { at: 2s, name: us, region: East US 2, replace: { id: lamp, price: 25, supplier: s1 } }
  - { at: 3s, name: eu, region: West Europe, replace: { id: lamp, price: 35, supplier: s1, size: 2, colour: "<b>red" } }
  - { at: 9s, heal: all }
`;

export const WORKLOAD = `
name: Under load
account: { regions: [East US 2, West Europe], multiWrite: true }
containers: [{ id: notes, partitionKey: /id, policy: { mode: Custom } }, { id: orders, partitionKey: /id }]
workload:
  - { container: notes, duration: 30s, rate: 2, keys: 2, routing: pinned }
  - { container: orders, duration: 30s, rate: 4, keys: 2, routing: pinned }
steps:
  - { at: 5s, isolate: West Europe }
  - { at: 10s, heal: all }
  - { at: 15s, outage: West Europe }
  - { at: 20s, recover: West Europe }
`;
