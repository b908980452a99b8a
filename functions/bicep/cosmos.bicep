// The journal's container, and access to it and to the drained containers alone.

param accountName string
param principalId string
param containers array
param journalDatabase string
param journalThroughput int
param journalDays int

var action = 'Microsoft.DocumentDB/databaseAccounts'
var onContainer = '${action}/sqlDatabases/containers'
var querying = ['${action}/readMetadata', '${onContainer}/executeQuery', '${onContainer}/readChangeFeed', '${onContainer}/items/read']
var repairing = ['${onContainer}/manageConflicts', '${onContainer}/items/create', '${onContainer}/items/replace', '${onContainer}/items/delete']
// A plan is created, so that two drains cannot both have it. A failover can send records to the journal's own feed.
var journaling = ['${onContainer}/items/upsert', '${onContainer}/items/create', '${onContainer}/manageConflicts']

resource account 'Microsoft.DocumentDB/databaseAccounts@2024-05-15' existing = {
  name: accountName
}

resource database 'Microsoft.DocumentDB/databaseAccounts/sqlDatabases@2024-05-15' existing = {
  parent: account
  name: journalDatabase
}

resource journal 'Microsoft.DocumentDB/databaseAccounts/sqlDatabases/containers@2024-05-15' = {
  parent: database
  name: 'tiebreak-journal'
  properties: {
    resource: {
      id: 'tiebreak-journal'
      partitionKey: { kind: 'Hash', paths: ['/fingerprint'] }
      defaultTtl: journalDays == 0 ? -1 : journalDays * 86400
      indexingPolicy: {
        indexingMode: 'consistent'
        includedPaths: map(['fingerprint', 'stored', 'insert', 'rids/[]', 'entry', 'run', 'itemId', 'time'], field => { path: '/${field}/?' })
        excludedPaths: [{ path: '/*' }]
      }
    }
    options: journalThroughput == 0 ? {} : { autoscaleSettings: { maxThroughput: journalThroughput } }
  }
}

// The account takes one change of roles at a time, so each of these waits for the one before.
resource drainRole 'Microsoft.DocumentDB/databaseAccounts/sqlRoleDefinitions@2024-05-15' = {
  parent: account
  name: guid(account.id, 'tiebreak-drain')
  properties: {
    roleName: 'Tiebreak drain'
    type: 'CustomRole'
    assignableScopes: [account.id]
    permissions: [{ dataActions: concat(querying, repairing) }]
  }
  dependsOn: [journal]
}

resource journalRole 'Microsoft.DocumentDB/databaseAccounts/sqlRoleDefinitions@2024-05-15' = {
  parent: account
  name: guid(account.id, 'tiebreak-journal')
  properties: {
    roleName: 'Tiebreak journal'
    type: 'CustomRole'
    assignableScopes: [account.id]
    permissions: [{ dataActions: concat(querying, journaling) }]
  }
  dependsOn: [drainRole]
}

resource journalAccess 'Microsoft.DocumentDB/databaseAccounts/sqlRoleAssignments@2024-05-15' = {
  parent: account
  name: guid(journal.id, principalId)
  properties: {
    principalId: principalId
    roleDefinitionId: journalRole.id
    scope: '${account.id}/dbs/${journalDatabase}/colls/${journal.name}'
  }
}

@batchSize(1)
resource drainAccess 'Microsoft.DocumentDB/databaseAccounts/sqlRoleAssignments@2024-05-15' = [
  for c in containers: {
    parent: account
    name: guid(account.id, c.database, c.container, principalId)
    properties: {
      principalId: principalId
      roleDefinitionId: drainRole.id
      scope: '${account.id}/dbs/${c.database}/colls/${c.container}'
    }
    dependsOn: [journalAccess]
  }
]

output accountId string = account.id
output endpoint string = account.properties.documentEndpoint
