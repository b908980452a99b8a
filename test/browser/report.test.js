// The page of `tiebreak run --format html`.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import {
  assertAccessible,
  assertFits,
  assertOnlyText,
  button,
  MARKED_UP,
  open,
  PARTLY_LOST,
  resize,
  root,
  serve,
  WORKLOAD,
} from "./site.js";

async function report(scenario, options) {
  const [name, input] = scenario.includes("\n") ? ["-", scenario] : [scenario];
  const { stdout } = spawnSync(`${root}bin/tiebreak`, ["run", name, "--format", "html"], {
    input,
    maxBuffer: 1 << 28,
  });
  const site = await serve({ "/report.html": stdout });
  return Object.assign(await open(`${site.origin}/report.html`, options), { site });
}

test("it draws the incident, and fetches nothing", async () => {
  const page = await report("payments-incident");
  const timeline = page.getByRole("img", { name: /Timeline of 3 regions.*1 conflict and 1 lost write/ });
  await timeline.waitFor();
  assert.deepEqual(await timeline.locator(".region").allTextContents(), [
    "East US 2",
    "West Europe",
    "Southeast Asia",
  ]);
  assert.equal(await timeline.locator(".fault").textContent(), "West Europe: cut off, from 1m to 10m");
  assert.match(await timeline.locator(".write:has(.lost)").textContent(), /^capture/);
  assert.equal(await timeline.locator(".flight").count(), 5);
  assert.equal(await timeline.locator(".held").count(), 2);
  const crossing = await timeline.locator(".flight .held + path").first().boundingBox();
  assert.ok(crossing.width > 20, "a message of 45 ms has room in a story of 11 minutes");
  assert.match(
    await page.locator(".card.bad").textContent(),
    /capture.*\/status.*wrote"captured"Stored"authorised".*Fix/,
  );
  await page.getByText("tie: seeded").waitFor();
  await assertAccessible(page);
  assert.deepEqual(page.site.requests, ["/report.html"]);
});

test("it shows each lost change, and never says that none is lost beside one", async () => {
  const page = await report(PARTLY_LOST);
  await page.getByText("2 changes lost").waitFor();
  assert.equal(await page.getByText("none lost").count(), 0);
  const cards = await page.locator(".card.bad").allTextContents();
  assert.match(cards[0], /eu.*1 change dropped.*\/colour.*wrote"<b>red".*Storedabsent.*Fix/);
  assert.match(cards[1], /1 change erased.*\/supplier.*held"s1".*Storedabsent/);
  await page.getByText("overruled by us").waitFor();
  await assertAccessible(page);
});

test("it plots every measurement of a workload", async () => {
  const page = await report(WORKLOAD, { colorScheme: "dark" });
  await page.locator(".frame svg").last().waitFor();
  assert.deepEqual(await page.locator("figcaption b").allTextContents(), [
    "Latency",
    "Replication lag",
    "Availability",
    "Request units",
    "Requests",
    "Conflicts",
    "Feed depth",
    "Freshness",
    "Recovery",
  ]);
  assert.doesNotMatch(await page.locator("main").innerHTML(), /NaN|undefined|Infinity/);
  const cards = await page.locator(".card").count();
  await button(page, /^Show \d+ more$/)
    .first()
    .click();
  assert.ok((await page.locator(".card").count()) > cards);
  await resize(page, 375);
  await assertFits(page);
  await assertAccessible(page);
});

test("markup stays text, and numbers stay as written", async () => {
  const page = await report(MARKED_UP);
  await page.locator(".timeline").first().waitFor();
  await assertOnlyText(page);
  await page.getByText("big: 12345678901234567890, price: 1.10").waitFor();
});

test("without scripts it shows the terminal's report", async () => {
  const page = await report("payments-incident", { javaScriptEnabled: false });
  assert.match(await page.locator("main").textContent(), /lost\[lww-tie\] capture/);
});

test("the accessibility check catches a planted fault", async () => {
  const page = await report("two-inserts");
  await page.evaluate(() => document.querySelector("main").append(document.createElement("button")));
  await assert.rejects(assertAccessible(page), /button-name/);
});
