// The alerts on the drainer and on the account. A custom handler cannot send metrics, so those on
// the drainer read the line that each run prints.

param name string
param location string
param workspaceId string
param accountId string
param email string
param discardedEntries int
param replicationLatencyMs int
param throttledRequests int
param availabilityPercent string
param ruPercent int

var lines = '''
AppTraces
| where Message has 'tiebreak-drain'
| extend line = parse_json(Message)
| where tostring(line['event']) == 'tiebreak-drain'
'''

// Only the timer sees a whole feed. A run from the queue sees one range.
var ofTheTimer = '''
| where tostring(line['function']) == 'drain'
'''

var eachFeed = '''
| mv-expand feed = line['containers']
| extend link = strcat(tostring(feed['database']), '/', tostring(feed['container']))
'''

// A dry run's figures say what would have happened.
var notDry = '''
| where not(tobool(feed['dryRun']))
'''

// Containers that no run of the last five minutes left empty. Lines arrive late, so the five
// minutes end at the newest one. A run that could not count a feed has not shown it to be empty.
var stuck = '''
| extend depth = tolong(feed['depth'])
| where depth > 0 or tobool(feed['counted'])
| summarize oldest = min(TimeGenerated), newest = max(TimeGenerated), emptied = maxif(TimeGenerated, depth == 0) by link
| where newest - coalesce(emptied, oldest) >= 5m
'''

// A drainer whose every run fails is as good as silent.
var withoutError = '''
| where isempty(tostring(line['error']))
'''

// One failure may pass by the next run. Minutes are counted and not lines, because the ranges
// of one feed each print a line.
var failingAgain = '''
| where tolong(feed['failed']) > 0
| summarize failedMinutes = dcount(bin(TimeGenerated, 1m)) by link
| where failedMinutes >= 2
'''

var sumOfDiscarded = '''
| summarize entries = sum(tolong(feed['discarded'])) by link
'''

// An alert for each container, so that one which is firing does not hide the next.
var byLink = [{ name: 'link', operator: 'Include', values: ['*'] }]

// Each compares the number of rows that its query gives.
var logAlerts = [
  {
    id: 'depth'
    description: 'A conflicts feed has held entries for five minutes. The line that the drain function prints says why.'
    severity: 1
    query: '${lines}${ofTheTimer}${eachFeed}${stuck}'
    dimensions: byLink
    operator: 'GreaterThan'
    threshold: 0
  }
  {
    id: 'silent'
    description: 'The drain function has not finished a run without an error for fifteen minutes.'
    severity: 1
    query: '${lines}${ofTheTimer}${withoutError}'
    dimensions: []
    operator: 'LessThan'
    threshold: 1
  }
  {
    id: 'held'
    description: 'The drainer keeps having to leave entries in a conflicts feed. The failures in its line say why.'
    severity: 1
    query: '${lines}${eachFeed}${notDry}${failingAgain}'
    dimensions: byLink
    operator: 'GreaterThan'
    threshold: 0
  }
  {
    id: 'discarded'
    description: 'Entries were resolved, and nothing of their writes was kept. The journal has the losing versions.'
    severity: 2
    query: '${lines}${eachFeed}${notDry}${sumOfDiscarded}| where entries > ${discardedEntries}'
    dimensions: byLink
    operator: 'GreaterThan'
    threshold: 0
  }
]

var metricAlerts = [
  {
    id: 'replication-latency'
    description: 'Replication between regions is slow, so more writes will conflict.'
    severity: 2
    metric: 'ReplicationLatency'
    dimensions: [{ name: 'TargetRegion', operator: 'Include', values: ['*'] }]
    aggregation: 'Average'
    window: 'PT5M'
    operator: 'GreaterThan'
    threshold: replicationLatencyMs
  }
  {
    // A metric alert cannot divide one count by another, so this is a number and not a share.
    id: 'throttled'
    description: 'The account is refusing requests with 429. If a drain is the cause, set TIEBREAK_RU_PER_SECOND.'
    severity: 2
    metric: 'TotalRequests'
    dimensions: [{ name: 'StatusCode', operator: 'Include', values: ['429'] }]
    aggregation: 'Count'
    window: 'PT5M'
    operator: 'GreaterThan'
    threshold: throttledRequests
  }
  {
    id: 'availability'
    description: 'The account has been less available than it should be in the last hour.'
    severity: 1
    metric: 'ServiceAvailability'
    dimensions: []
    aggregation: 'Average'
    window: 'PT1H' // The metric has no finer grain.
    operator: 'LessThan'
    threshold: json(availabilityPercent)
  }
  {
    id: 'ru'
    description: 'A container is using most of its throughput, so little is left for repairs.'
    severity: 3
    metric: 'NormalizedRUConsumption'
    dimensions: [
      { name: 'DatabaseName', operator: 'Include', values: ['*'] }
      { name: 'CollectionName', operator: 'Include', values: ['*'] }
    ]
    aggregation: 'Average' // The maximum would fire on one short burst.
    window: 'PT15M'
    operator: 'GreaterThan'
    threshold: ruPercent
  }
]

resource operators 'Microsoft.Insights/actionGroups@2023-01-01' = {
  name: '${name}-operators'
  location: 'global'
  properties: {
    groupShortName: 'tiebreak'
    enabled: true
    emailReceivers: [{ name: 'operator', emailAddress: email, useCommonAlertSchema: true }]
  }
}

resource fromLogs 'Microsoft.Insights/scheduledQueryRules@2022-06-15' = [
  for alert in logAlerts: {
    name: '${name}-${alert.id}'
    location: location
    properties: {
      description: alert.description
      severity: alert.severity
      enabled: true
      autoMitigate: true
      scopes: [workspaceId]
      evaluationFrequency: 'PT5M'
      windowSize: 'PT15M'
      skipQueryValidation: true // A new workspace may not have the table yet.
      criteria: {
        allOf: [
          {
            query: alert.query
            timeAggregation: 'Count'
            dimensions: alert.dimensions
            operator: alert.operator
            threshold: alert.threshold
            failingPeriods: { numberOfEvaluationPeriods: 1, minFailingPeriodsToAlert: 1 }
          }
        ]
      }
      actions: { actionGroups: [operators.id] }
    }
  }
]

resource fromMetrics 'Microsoft.Insights/metricAlerts@2018-03-01' = [
  for alert in metricAlerts: {
    name: '${name}-${alert.id}'
    location: 'global'
    properties: {
      description: alert.description
      severity: alert.severity
      enabled: true
      scopes: [accountId]
      evaluationFrequency: 'PT1M'
      windowSize: alert.window
      criteria: {
        'odata.type': 'Microsoft.Azure.Monitor.SingleResourceMultipleMetricCriteria'
        allOf: [
          {
            name: alert.metric
            criterionType: 'StaticThresholdCriterion'
            metricNamespace: 'Microsoft.DocumentDB/databaseAccounts'
            metricName: alert.metric
            dimensions: alert.dimensions
            timeAggregation: alert.aggregation
            operator: alert.operator
            threshold: alert.threshold
          }
        ]
      }
      actions: [{ actionGroupId: operators.id }]
    }
  }
]
