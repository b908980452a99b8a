// The element, as a reader uses it.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  assertAccessible,
  assertFits,
  assertOnlyText,
  button,
  choose,
  cli,
  embed,
  MARKED_UP,
  PARTLY_LOST,
  press,
  resize,
  result,
  resultOf,
  WORKLOAD,
} from "./site.js";

const INCIDENT = '<tiebreak-sim scenario="payments-incident"></tiebreak-sim>';
const LINK = "the link between East US 2 and West Europe";

const caption = (page) => page.locator(".words > :not(.ghost) > .caption").textContent();
const region = (page, name) => page.getByRole("group", { name, exact: true }).textContent();
const load = (page, scenario) =>
  resultOf(page, () =>
    page
      .locator("tiebreak-sim")
      .evaluate((sim, scenario) => Object.assign(sim, { scenario }) && null, scenario),
  );

async function write(page, where) {
  await button(page, `Write in ${where}`).click();
  return press(page, "Write");
}

test("a reader clicks through the payments incident, and a resolver saves the capture", async () => {
  const page = await embed(INCIDENT);
  assert.deepEqual(await result(page), cli("run", "payments-incident"));
  const step = () => button(page, "Step forward").click();
  assert.match(await region(page, "East US 2"), /hub.*confirmed.*"pending"/);
  await step();
  assert.match(await caption(page), /West Europe loses its links/);
  await button(page, `Heal ${LINK}`).waitFor();
  await step();
  await step();
  assert.match(await region(page, "East US 2"), /confirmed.*"authorised"/);
  assert.match(await region(page, "West Europe"), /tentative.*"captured"/);
  assert.deepEqual((await page.locator(".token").allTextContents()).sort(), ["A", "B"]);
  await step();
  await step();
  assert.equal(await page.locator(".card").count(), 0);
  await step();
  assert.match(await caption(page), /“capture” reaches the hub.*tie.*“authorise” wins/);
  assert.match(
    await page.locator(".card.bad").textContent(),
    /lost in a tie.*\/status.*wrote"captured"Stored"authorised"/,
  );
  await step();
  assert.match(await region(page, "West Europe"), /confirmed.*"authorised"/);

  assert.deepEqual(
    page.site.requests.filter((path) => /quickjs|tiebreak\.wasm/.test(path)),
    [],
  );
  const resolved = await choose(page, "Policy", "Resolver: payment-states.js");
  assert.deepEqual([resolved.lostWrites, resolved.verdict], [[], "pass"]);
  assert.match(await region(page, "West Europe"), /confirmed.*"captured"/);
  assert.doesNotMatch(await caption(page), /no region knows it/);
  assert.deepEqual(await press(page, "Reset"), await result(page));
});

test("a reader loses a write of their own, saves it, and drains it from the feed", async () => {
  const page = await embed(INCIDENT);
  await result(page);
  await press(page, `Cut ${LINK}`);
  await write(page, "East US 2");
  await write(page, "West Europe");
  const healed = await press(page, `Heal ${LINK}`);
  assert.deepEqual(
    healed.lostWrites.map(({ step, reason }) => [step, reason]),
    [["write-1", "lww"]],
  );
  const edits = ({ final }) =>
    final["Southeast Asia"].payments.flatMap((item) => [item.fromEastUS2, item.fromWestEurope]);
  assert.deepEqual(edits(await choose(page, "Policy", "Resolver: merge-fields.js")), [1, 1]);
  assert.equal((await choose(page, "Policy", "Conflicts feed")).feed.payments.length, 1);
  const drained = await press(page, "Drain with merge-fields.js");
  assert.deepEqual([drained.feed.payments, edits(drained)], [[], [1, 1]]);

  const status = ({ steps }) => steps.at(-1).status;
  await press(page, "Fail East US 2");
  assert.equal(status(await press(page, "Read in East US 2")), 503);
  assert.equal((await press(page, "Make West Europe the hub")).account.hub, "West Europe");
  await press(page, "Recover East US 2");
  assert.equal(status(await press(page, "Delete in East US 2")), 204);
  assert.match(await region(page, "Southeast Asia"), /deleted/);
  const { account } = await choose(page, "Consistency", "Strong");
  assert.deepEqual([account.consistency, account.multiWrite], ["Strong", false]);
  assert.match(await page.getByRole("alert").textContent(), /does not allow Strong with multi-region writes/);
});

test("acting in the past forks the run, and the keyboard alone can do it", async () => {
  const page = await embed(INCIDENT);
  const original = await result(page);
  const focused = () => page.evaluate(() => document.activeElement.shadowRoot.activeElement.ariaLabel);
  const tabTo = async (label, key) => {
    for (let i = 0; i < 40; i++) {
      await page.keyboard.press(key);
      if ((await focused()) === label) return;
    }
    assert.fail(`the keyboard cannot reach ${label}`);
  };
  await tabTo("Time", "Tab");
  for (const key of ["End", "Home", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"])
    await page.keyboard.press(key);
  assert.match(await caption(page), /authorises the payment/);
  await tabTo(`Heal ${LINK}`, "Shift+Tab");
  const forked = await resultOf(page, () => page.keyboard.press("Enter"));
  assert.deepEqual(
    forked.steps.map(({ name }) => name),
    ["step-1", "authorise", "heal-1"],
  );
  assert.deepEqual(forked.steps[1].item, original.steps[1].item);
  assert.equal(await focused(), `Cut ${LINK}`);

  await tabTo("Write in West Europe", "Tab");
  await page.keyboard.press("Enter");
  await page.getByRole("textbox").fill("{ id: ");
  await page.keyboard.press("Control+Enter");
  await page.getByText("This is not JSON").waitFor();
  await assertAccessible(page);
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  assert.equal(await focused(), "Write in West Europe");
  assert.deepEqual(await press(page, "Undo"), original);
  assert.match(await caption(page), /authorises the payment/);
});

test("it plays, pauses and scrubs, and nothing moves under the pointer", async () => {
  const page = await embed(INCIDENT, { reducedMotion: "no-preference" });
  await result(page);
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 3_600_000);
  const clock = () => page.locator(".clock").textContent();
  await button(page, "Play").dispatchEvent("click");
  await page.clock.runFor(1500);
  await button(page, "Pause").dispatchEvent("click");
  await page.clock.runFor(10_000);
  assert.equal(await clock(), "1m");
  const box = await page.locator(".scrubber").boundingBox();
  await page.mouse.move(box.x + 1, box.y + 20);
  await page.mouse.down();
  const times = new Set();
  for (let tenths = 2; tenths <= 10; tenths++) {
    await page.mouse.move(box.x + (box.width * tenths) / 10, box.y + 20);
    times.add(await clock());
    assert.deepEqual(await page.locator(".scrubber").boundingBox(), box);
  }
  assert.equal(times.size, 9);
  assert.match(await caption(page), /The money has moved/);
});

test("axe finds nothing, at any width and in either theme", async () => {
  const page = await embed(
    `${INCIDENT}<tiebreak-sim scenario="undrained-feed" start="end" compact></tiebreak-sim>`,
  );
  await result(page, 2);
  for (const [width, colorScheme, steps] of [
    [1280, "light", 3],
    [1280, "dark", 0],
    [640, "dark", 4],
    [375, "light", 0],
    [320, "dark", 0],
  ]) {
    await page.emulateMedia({ colorScheme });
    await resize(page, width);
    for (let i = 0; i < steps; i++) await button(page, "Step forward").first().click();
    await assertAccessible(page);
    await assertFits(page);
  }
});

test("every built-in scenario can be stepped through and acted on", async () => {
  const page = await embed(INCIDENT, { width: 375 });
  await result(page);
  for (const scenario of [...cli("run").scenarios.map(({ name }) => name), WORKLOAD]) {
    await load(page, scenario);
    const drawn = await page.locator(".sim").evaluate((sim) => {
      const step = sim.querySelector("[data-key=step]");
      let all = sim.innerHTML;
      for (; step.ariaDisabled === "false"; all += sim.innerHTML) step.click();
      return all;
    });
    assert.doesNotMatch(drawn, /NaN|undefined|Infinity|\[object/, scenario);
    await assertFits(page);
    const read = await resultOf(page, () =>
      page.locator(".requests:not([inert]) [data-key^=Read]").first().dispatchEvent("click"),
    );
    assert.equal(read.steps.at(-1).kind, "read", scenario);
  }
});

test("an anomaly shows its witness, and a message that a failover made void does not linger", async () => {
  const page = await embed('<tiebreak-sim start="end" scenario="forced-failover"></tiebreak-sim>');
  const [{ kind, witness }] = (await result(page)).anomalies;
  const card = page.locator(".card", { hasText: kind });
  assert.match(await card.textContent(), /allowed at Session/);
  assert.equal(await card.locator("tbody tr").count(), witness.length);
  assert.equal(await page.locator(".token").count(), 0);
  await assertAccessible(page);
});

test("markup stays text, and numbers stay as written", async () => {
  const page = await embed(
    '<tiebreak-sim start="end" scenario="/s.yaml"></tiebreak-sim>',
    {},
    { "/s.yaml": MARKED_UP },
  );
  await result(page);
  await assertOnlyText(page);
  await write(page, "West Europe");
  assert.match(await region(page, "East US 2"), /big 12345678901234567890price 1\.10/);
  await assertOnlyText(page);
});

test("a merge that loses changes is not called none lost", async () => {
  const page = await embed(
    '<tiebreak-sim start="end" scenario="/s.yaml"></tiebreak-sim>',
    {},
    { "/s.yaml": PARTLY_LOST },
  );
  await result(page);
  assert.match(await page.locator(".totals").textContent(), /2 merged2 changes lost/);
  const cards = (await page.locator(".card.bad").allTextContents()).join("\n");
  assert.match(cards, /eu.*\/colour.*wrote"<b>red".*Storedabsent/);
  assert.match(cards, /erased.*\/supplier/);
  await page.getByText("1 overruled change").click();
  await page.getByText("overruled by us").waitFor();
  await assertAccessible(page);
});

test("a resolver that loops leaves the page alive, and its conflict goes to the feed", async () => {
  const page = await embed(INCIDENT);
  await result(page);
  const looping = MARKED_UP.replace(
    "items:",
    'policy: { mode: Custom, resolver: { source: "function r() { for (;;); }" } }, items:',
  );
  await page.evaluate(() => {
    globalThis.compiled = 0;
    WebAssembly.instantiate = WebAssembly.Instance = () => compiled++;
  });
  assert.equal((await load(page, looping)).feed.c.length, 1);
  assert.equal(await page.evaluate(() => compiled), 0, "no module runs on the page's own thread");
});

test("bad input and failed downloads are explained inside the element", async () => {
  const page = await embed(`
    <tiebreak-sim scenario="payments-incdent"></tiebreak-sim>
    <tiebreak-sim scenario="/late.yaml"></tiebreak-sim>
    <tiebreak-sim></tiebreak-sim>
    <tiebreak-sim><script type="text/yaml">
      name: A typo
      account: { regions: [West Eurpoe] }
    </script></tiebreak-sim>`);
  const said = (n) => page.locator("tiebreak-sim").nth(n).getByRole("alert").textContent();
  assert.match(await said(0), /no built-in scenario "payments-incdent".*did you mean.*payments-incident/);
  assert.match(await said(1), /could not be loaded.*late\.yaml.*404/);
  assert.match(await said(2), /no scenario was given/);
  assert.match(await said(3), /line 2: unknown region "West Eurpoe".*regions: \[West Eurpoe\].*West Europe/);
  await assertAccessible(page);
  page.site.files["/late.yaml"] = MARKED_UP;
  assert.equal((await press(page, "Try again")).lostWrites.length, 1);
});
