package audit

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/internal/pure/shell"
)

// literal is a value that is written without quotes.
type literal string

// assignment writes one key and its value in a language.
func assignment(language Language, key string, value any) string {
	written := fmt.Sprint(value)
	if text, ok := value.(string); ok && language == Bicep {
		written = "'" + strings.ReplaceAll(text, "'", `\'`) + "'"
	} else if ok {
		written = fmt.Sprintf("%q", text)
	}
	switch language {
	case Terraform, AzAPI:
		return key + " = " + written
	case Bicep:
		return key + ": " + written
	}
	return fmt.Sprintf("%q: %s", key, written)
}

// set says how to change one of the account's settings.
func (a *Account) set(key string, value any) string {
	if a.Language != AzureCLI {
		return "set " + assignment(a.Language, key, value)
	}
	id := shell.Word(cmp.Or(a.AccountKey, "ACCOUNT_ID"))
	flag, found := map[string]string{
		"defaultConsistencyLevel":      "--default-consistency-level",
		"maxStalenessPrefix":           "--max-staleness-prefix",
		"maxIntervalInSeconds":         "--max-interval",
		"enableMultipleWriteLocations": "--enable-multiple-write-locations",
		"enableAutomaticFailover":      "--enable-automatic-failover",
		"publicNetworkAccess":          "--public-network-access",
	}[key]
	if !found {
		return fmt.Sprintf("run az resource update --ids %s --set properties.%s=%v", id, key, value)
	}
	return fmt.Sprintf("run az cosmosdb update --ids %s %s %v", id, flag, value)
}

// supply says how to make an unknown value known.
func supply(language Language) string {
	switch language {
	case Terraform, AzAPI:
		return "give the value with --var or --var-file, or audit the output of terraform show -json"
	case AzureCLI:
		return "audit the whole output of az cosmosdb show, without --query"
	}
	return "give the value with --var or --parameters, or audit the deployed account's az output"
}

// policyText writes a policy in a language.
func policyText(language Language, policy account.Policy) string {
	block, path, procedure := "conflictResolutionPolicy", "conflictResolutionPath", "conflictResolutionProcedure"
	if language == Terraform {
		block, path, procedure = "conflict_resolution_policy", "conflict_resolution_path", "conflict_resolution_procedure"
	}
	parts := []string{assignment(language, "mode", string(policy.Mode))}
	if policy.Path != "" {
		parts = append(parts, assignment(language, path, policy.Path))
	}
	if policy.Procedure != "" {
		parts = append(parts, assignment(language, procedure, policy.Procedure))
	}
	if language == Terraform { // A block with two arguments cannot be written on one line.
		return "a " + block + " block that has " + strings.Join(parts, " and ")
	}
	body := "{ " + strings.Join(parts, ", ") + " }"
	if language == AzureCLI {
		return "az cosmosdb sql container create --conflict-resolution-policy " + shell.Word(body)
	}
	return assignment(language, block, literal(body))
}

// recreate is the fix for any policy, since a container keeps the one that it was created with.
func recreate(language Language, policy account.Policy) string {
	return "since a policy cannot be changed, create a new container with " + policyText(language, policy) + ", and migrate any items to it"
}

// deployProcedure says how to add a stored procedure.
func deployProcedure(language Language, name string) string {
	const resourceType = "Microsoft.DocumentDB/databaseAccounts/sqlDatabases/containers/storedProcedures"
	switch language {
	case Terraform:
		return "add an azurerm_cosmosdb_sql_stored_procedure with " + assignment(language, "name", name)
	case AzureCLI:
		return "run az cosmosdb sql stored-procedure create --name " + shell.Word(name) + " --body @resolver.js for this container"
	}
	return "add a " + resourceType + " resource with " + assignment(language, "id", name)
}
