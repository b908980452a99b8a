// The Functions app's Bicep, as Microsoft's compiler gives it. Nothing is deployed, and no query runs.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { analyse } from "./kusto.js";
import { compile, Deployment } from "./template.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const manual = readFileSync(join(root, "docs/functions.md"), "utf8");
const { template, diagnostics } = compile(join(root, "functions/bicep/main.bicep"));

function alertsWith(parameters) {
  const main = new Deployment(template, { location: "eastus2", alertEmail: "a@example.com", ...parameters });
  const alerts = main.module("tiebreak-alerts", { accountId: "account" });
  return {
    logs: alerts.resources("Microsoft.Insights/scheduledQueryRules"),
    metrics: alerts.resources("Microsoft.Insights/metricAlerts"),
  };
}

const { logs, metrics } = alertsWith({});
const criterionOf = (alerts, id) => alerts.find(({ name }) => name === `tiebreak-${id}`).criteria.allOf[0];

test("the compiler and its linter have nothing to say", () => {
  assert.equal(diagnostics, "");
});

test("the compiler catches a planted property of the app", (t) => {
  const folder = mkdtempSync(join(tmpdir(), "bicep-"));
  t.after(() => rmSync(folder, { recursive: true }));
  // The compiler checks a resource only at an API version that it knows, so this takes the app's own.
  const [{ type, apiVersion }] = new Deployment(template, {}).written("Microsoft.Web/sites");
  const path = join(folder, "planted.bicep");
  writeFileSync(
    path,
    `resource app '${type}@${apiVersion}' = { name: 'app', location: 'eastus2', properties: { subnet: 'a' } }`,
  );
  assert.match(compile(path).diagnostics, /"subnet" is not allowed/);
});

test("parameters keep their defaults, and no new one is required", () => {
  const required = ["cosmosAccount", "containers", "journalDatabase", "alertEmail"];
  const defaults = {
    name: "tiebreak",
    location: "[resourceGroup().location]",
    cosmosResourceGroup: "[resourceGroup().name]",
    journalThroughput: 1000,
    journalDays: 0,
    replicationLatencyMs: 1000,
    settings: {},
    instanceMemoryMB: 512,
  };
  const { parameters } = template;
  const withoutDefault = Object.keys(parameters).filter((name) => !("defaultValue" in parameters[name]));
  assert.deepEqual(withoutDefault, required);
  for (const [name, value] of Object.entries(defaults))
    assert.deepEqual(parameters[name].defaultValue, value);
});

test("the app joins a subnet only if it is given one", () => {
  const subnetWith = (parameters) => {
    const main = new Deployment(template, parameters);
    return main.evaluate(main.written("Microsoft.Web/sites")[0].properties.virtualNetworkSubnetId);
  };
  assert.equal(subnetWith({}), null);
  assert.equal(subnetWith({ subnetId: "/subnets/apps" }), "/subnets/apps");
});

test("the manual lists the alerts that are deployed", () => {
  const table = manual.split("| Alert |")[1].split("\n\n")[0];
  const listed = [...table.matchAll(/^\| `([\w-]+)`/gm)].map(([, id]) => `tiebreak-${id}`);
  const deployed = [...logs, ...metrics].map(({ name }) => name);
  assert.deepEqual(deployed, listed);
});

test("every alert tells the operators", () => {
  const group = "Microsoft.Insights/actionGroups/tiebreak-operators";
  for (const alert of logs) assert.deepEqual(alert.actions, { actionGroups: [group] });
  for (const alert of metrics) assert.deepEqual(alert.actions, [{ actionGroupId: group }]);
});

test("each threshold reaches its alert", () => {
  const set = alertsWith({
    discardedEntries: 11,
    replicationLatencyMs: 12,
    throttledRequests: 13,
    availabilityPercent: "14.5",
    ruPercent: 15,
  });
  assert.match(criterionOf(set.logs, "discarded").query, /entries > 11$/);
  const thresholds = ["replication-latency", "throttled", "availability", "ru"].map(
    (id) => criterionOf(set.metrics, id).threshold,
  );
  assert.deepEqual(thresholds, [12, 13, 14.5, 15]);
});

for (const alert of logs) {
  test(`the query of ${alert.name} is valid, and reads what the line has`, () => {
    for (const { query, dimensions = [] } of alert.criteria.allOf) {
      const { faults, columns } = analyse(query);
      assert.deepEqual(faults, []);
      for (const { name } of dimensions) assert.equal(columns[name], "string", `the dimension ${name}`);
    }
  });
}

test("the manual's queries are valid", () => {
  const blocks = [...manual.matchAll(/```kusto\n([^`]+)```/g)];
  assert.notEqual(blocks.length, 0);
  for (const [, query] of blocks) assert.deepEqual(analyse(query).faults, []);
});

test("planted faults of a query are caught", () => {
  const { query } = criterionOf(logs, "depth");
  for (const [sound, planted, want] of [
    ["oldest", "earliest", /'earliest' needs to be bracketed/],
    ["AppTraces", "traces", /'traces' does not refer to any known/],
    ["parse_json(Message)", "parse_json(message)", /'message' does not refer to any known/],
    [">= 5m", ">= now()", /not defined for the operand types/],
    ["feed['depth']", "feed['deep']", /feed\['deep'\] is not in the schema/],
    ["feed['depth']", "feed.queued", /feed.queued is not in the schema/],
    ["feed['depth']", "line['containers'][0]", /reads neither line nor feed/],
    ["tolong(feed['depth'])", "tolong(feed['database'])", /needs tostring/],
    ["== 'drain'", "== 'timer'", /is never timer/],
  ]) {
    assert.match(analyse(query.replaceAll(sound, planted)).faults.join("\n"), want);
  }
});

// From Azure Monitor's list of the metrics of Microsoft.DocumentDB/databaseAccounts. `grain` is
// the finest, in minutes. Of the dimensions, only those that could be of use here are given.
const supported = {
  ReplicationLatency: {
    aggregations: ["Minimum", "Maximum", "Average"],
    dimensions: ["SourceRegion", "TargetRegion"],
    grain: 1,
  },
  TotalRequests: {
    aggregations: ["Count"],
    dimensions: ["DatabaseName", "CollectionName", "Region", "StatusCode"],
    grain: 1,
  },
  ServiceAvailability: { aggregations: ["Minimum", "Average", "Maximum"], dimensions: [], grain: 60 },
  NormalizedRUConsumption: {
    aggregations: ["Maximum", "Average"],
    dimensions: ["DatabaseName", "CollectionName", "Region", "PartitionKeyRangeId"],
    grain: 1,
  },
};

const minutes = { PT1M: 1, PT5M: 5, PT15M: 15, PT30M: 30, PT1H: 60 };

function faultsOfMetric(windowSize, { metricName, timeAggregation, dimensions }) {
  const metric = supported[metricName];
  if (!metric) return [`no metric ${metricName}`];
  const faults = [];
  if (!metric.aggregations.includes(timeAggregation)) faults.push(`no aggregation ${timeAggregation}`);
  if (minutes[windowSize] % metric.grain !== 0) faults.push(`no window ${windowSize}`);
  for (const { name } of dimensions) {
    if (!metric.dimensions.includes(name)) faults.push(`no dimension ${name}`);
  }
  return faults;
}

for (const alert of metrics) {
  test(`${alert.name} asks for what its metric has`, () => {
    for (const criterion of alert.criteria.allOf) {
      assert.deepEqual(faultsOfMetric(alert.windowSize, criterion), []);
    }
  });
}

test("planted faults of a metric alert are caught", () => {
  const planted = {
    metricName: "ServiceAvailability",
    timeAggregation: "Total",
    dimensions: [{ name: "Region" }],
  };
  assert.deepEqual(faultsOfMetric("PT5M", planted), [
    "no aggregation Total",
    "no window PT5M",
    "no dimension Region",
  ]);
  assert.deepEqual(faultsOfMetric("PT5M", { metricName: "Throttles" }), ["no metric Throttles"]);
});
