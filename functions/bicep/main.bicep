// The drainer on Flex Consumption, for a Cosmos DB account that exists. docs/functions.md has the steps.

@description('Starts the name of every resource.')
@minLength(2)
@maxLength(20)
param name string = 'tiebreak'

@description('Best the region of the account\'s hub, where every request goes.')
param location string = resourceGroup().location

param cosmosAccount string
param cosmosResourceGroup string = resourceGroup().name

@description('What to drain, each as { database, container, resolver }. The resolver is a file that make functions packed.')
@minLength(1)
param containers array

@description('The database, which must exist, in which the container tiebreak-journal is created. It must not change later.')
param journalDatabase string

@description('The journal\'s autoscale maximum in RU/s. 0 shares the throughput of its database.')
param journalThroughput int = 1000

@description('How long the journal keeps a record. 0 is for ever.')
@minValue(0)
param journalDays int = 0

@description('Who is told when an alert fires.')
param alertEmail string

@description('The replication latency, in milliseconds, above which an alert fires.')
param replicationLatencyMs int = 1000

@description('The entries that a container may discard in fifteen minutes before an alert fires.')
@minValue(0)
param discardedEntries int = 0

@description('The requests that the account may refuse with 429 in five minutes before an alert fires.')
@minValue(0)
param throttledRequests int = 300

@description('The account\'s availability over an hour, below which an alert fires. It is text, because Bicep has no fractions.')
param availabilityPercent string = '99.9'

@description('A container\'s use of its throughput over fifteen minutes, above which an alert fires.')
@minValue(1)
@maxValue(100)
param ruPercent int = 80

@description('The resource id of a subnet through which the app sends its requests. It must be delegated to Microsoft.App/environments.')
param subnetId string = ''

@description('More app settings, such as { TIEBREAK_DRY_RUN: \'true\' }.')
param settings object = {}

@allowed([512, 2048, 4096])
param instanceMemoryMB int = 512

var suffix = uniqueString(resourceGroup().id, name)
var storageBlobDataOwner = 'b7e6dc6d-f1e8-4753-8033-0f276bb0955b'
var storageQueueDataContributor = '974c5e8b-45b9-4653-ba55-5f855dd0fb88'
var monitoringMetricsPublisher = '3913510d-42f4-4e42-8a64-420c390055eb'

resource identity 'Microsoft.ManagedIdentity/userAssignedIdentities@2023-01-31' = {
  name: '${name}-identity'
  location: location
}

resource storage 'Microsoft.Storage/storageAccounts@2023-05-01' = {
  name: 'tiebreak${suffix}'
  location: location
  kind: 'StorageV2'
  sku: { name: 'Standard_LRS' }
  properties: {
    allowBlobPublicAccess: false
    allowSharedKeyAccess: false
    minimumTlsVersion: 'TLS1_2'
  }

  resource blobs 'blobServices' = {
    name: 'default'

    resource packages 'containers' = {
      name: 'packages'
    }
  }

  resource queues 'queueServices' = {
    name: 'default'

    resource ranges 'queues' = {
      name: 'tiebreak-ranges'
    }
  }
}

resource workspace 'Microsoft.OperationalInsights/workspaces@2023-09-01' = {
  name: '${name}-logs'
  location: location
  properties: {
    sku: { name: 'PerGB2018' }
    retentionInDays: 30
  }
}

resource insights 'Microsoft.Insights/components@2020-02-02' = {
  name: '${name}-insights'
  location: location
  kind: 'web'
  properties: {
    Application_Type: 'web'
    WorkspaceResourceId: workspace.id
    DisableLocalAuth: true
  }
}

// The host needs blobs for its package, its keys and the timer's lock, and queues for the ranges.
resource storageRoles 'Microsoft.Authorization/roleAssignments@2022-04-01' = [
  for role in [storageBlobDataOwner, storageQueueDataContributor]: {
    name: guid(storage.id, identity.id, role)
    scope: storage
    properties: {
      principalId: identity.properties.principalId
      principalType: 'ServicePrincipal'
      roleDefinitionId: subscriptionResourceId('Microsoft.Authorization/roleDefinitions', role)
    }
  }
]

resource insightsRole 'Microsoft.Authorization/roleAssignments@2022-04-01' = {
  name: guid(insights.id, identity.id, monitoringMetricsPublisher)
  scope: insights
  properties: {
    principalId: identity.properties.principalId
    principalType: 'ServicePrincipal'
    roleDefinitionId: subscriptionResourceId('Microsoft.Authorization/roleDefinitions', monitoringMetricsPublisher)
  }
}

module cosmos 'cosmos.bicep' = {
  name: '${name}-cosmos'
  scope: resourceGroup(cosmosResourceGroup)
  params: {
    accountName: cosmosAccount
    principalId: identity.properties.principalId
    containers: containers
    journalDatabase: journalDatabase
    journalThroughput: journalThroughput
    journalDays: journalDays
  }
}

resource plan 'Microsoft.Web/serverfarms@2023-12-01' = {
  name: '${name}-plan'
  location: location
  kind: 'functionapp'
  sku: { name: 'FC1', tier: 'FlexConsumption' }
  properties: { reserved: true }
}

resource app 'Microsoft.Web/sites@2023-12-01' = {
  name: '${name}-${suffix}'
  location: location
  kind: 'functionapp,linux'
  identity: {
    type: 'UserAssigned'
    userAssignedIdentities: { '${identity.id}': {} }
  }
  properties: {
    serverFarmId: plan.id
    httpsOnly: true
    virtualNetworkSubnetId: empty(subnetId) ? null : subnetId
    siteConfig: { minTlsVersion: '1.2' }
    functionAppConfig: {
      runtime: { name: 'custom', version: '1.0' }
      scaleAndConcurrency: { instanceMemoryMB: instanceMemoryMB, maximumInstanceCount: 40 }
      deployment: {
        storage: {
          type: 'blobContainer'
          value: '${storage.properties.primaryEndpoints.blob}${storage::blobs::packages.name}'
          authentication: { type: 'UserAssignedIdentity', userAssignedIdentityResourceId: identity.id }
        }
      }
    }
  }
  dependsOn: [storageRoles, insightsRole]
}

var containerList = join(map(containers, c => '${c.database}/${c.container}=${c.resolver}'), ',')

resource appSettings 'Microsoft.Web/sites/config@2023-12-01' = {
  parent: app
  name: 'appsettings'
  properties: union(
    {
      AzureWebJobsStorage__accountName: storage.name
      AzureWebJobsStorage__credential: 'managedidentity'
      AzureWebJobsStorage__clientId: identity.properties.clientId
      APPLICATIONINSIGHTS_CONNECTION_STRING: insights.properties.ConnectionString
      APPLICATIONINSIGHTS_AUTHENTICATION_STRING: 'ClientId=${identity.properties.clientId};Authorization=AAD'
      AZURE_CLIENT_ID: identity.properties.clientId
      AZURE_TOKEN_CREDENTIALS: 'ManagedIdentityCredential'
      TIEBREAK_ENDPOINT: cosmos.outputs.endpoint
      TIEBREAK_CONTAINERS: containerList
      TIEBREAK_JOURNAL_CONTAINER: '${journalDatabase}/tiebreak-journal'
    },
    settings
  )
}

module alerts 'alerts.bicep' = {
  name: '${name}-alerts'
  params: {
    name: name
    location: location
    workspaceId: workspace.id
    accountId: cosmos.outputs.accountId
    email: alertEmail
    discardedEntries: discardedEntries
    replicationLatencyMs: replicationLatencyMs
    throttledRequests: throttledRequests
    availabilityPercent: availabilityPercent
    ruPercent: ruPercent
  }
}

output appName string = app.name
output validateUrl string = 'https://${app.properties.defaultHostName}/api/validate'
