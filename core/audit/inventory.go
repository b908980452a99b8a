// Package audit says where each container's losing writes go, and what is wrong with an
// account, given what a reader found in templates or in Azure's replies.
//
// Any setting may be unknown. No rule guesses one, and no error rests on one.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package audit

import "github.com/tiebreak-sim/tiebreak/core/account"

// Place is a line of a user's file.
type Place struct {
	File string `json:"file"`
	Line int    `json:"line"`
}

// Setting is one value in a user's file, or the default that stands for it.
type Setting[T any] struct {
	// Value is the zero value when unknown, except for text, which keeps its known parts
	// and has the others in braces: "{var.prefix}-orders".
	Value   T
	Unknown string // Why the value cannot be known. Empty if it is known.
	Name    string // The key, as the file spells it or would.
	Place   Place
}

// Known reports whether Value can be relied on.
func (s Setting[T]) Known() bool { return s.Unknown == "" }

// Language is the one in which a fix is written.
type Language string

// The languages. Replies from Azure are mended with AzureCLI.
const (
	AzureCLI  Language = "az"
	ARM       Language = "arm"
	Bicep     Language = "bicep"
	Terraform Language = "terraform" // With the azurerm provider.
	AzAPI     Language = "azapi"     // Terraform with the azapi provider, whose keys are ARM's.
)

// Origin says where a resource was found.
type Origin struct {
	Place      Place
	Language   Language
	Deployment string // Equal for resources that are deployed together.
	Values     string // The parameter file that was applied, if any.
	Live       bool   // It exists already: this is Azure's reply, or Terraform's state.
	Doubt      string // Why it is not known whether it is deployed. Empty if it is.
}

// Resource is what accounts and all their children have. Names below its own level are empty.
type Resource struct {
	Origin
	// AccountKey identifies the account even when its name is unknown: a resource id, or
	// a Terraform address. Without it, children are joined to accounts by name.
	AccountKey                   string
	Account, Database, Container Setting[string]
}

// Region is one of an account's regions.
type Region struct {
	Name          Setting[string]
	Priority      Setting[int64]
	ZoneRedundant Setting[bool]
}

// Account is a database account.
type Account struct {
	Resource
	API                                      Setting[account.API]
	Regions                                  Setting[[]Region]
	Consistency                              Setting[account.Level]
	MaxStalenessPrefix, MaxIntervalInSeconds Setting[int64]

	MultiWrite, AutomaticFailover, Serverless, KeyAuthentication, PublicAccess Setting[bool]
}

// Policy is a conflict resolution policy as written. Empty values are the service's defaults.
type Policy struct {
	Mode, Path, Procedure Setting[string]
}

// Container is a container, or another API's collection, graph or table.
type Container struct {
	Resource
	API          account.API
	PartitionKey Setting[[]string]
	UniqueKeys   Setting[[][]string]
	Policy       Policy
	Before       *Policy // The policy that it has now, if a plan says so.
}

// Procedure is a stored procedure.
type Procedure struct {
	Resource
	Name, Body Setting[string]
	BodyFile   string // The file that holds exactly the body, if there is one.
}

// Offer is the throughput of a container, or the shared throughput of a database.
type Offer struct {
	Resource
	Throughput Setting[int64] // RU/s; the maximum, for autoscale.
	Autoscale  bool
}

// Inventory is all that the readers found.
type Inventory struct {
	Accounts   []Account
	Containers []Container
	Procedures []Procedure
	Offers     []Offer

	// Incomplete lists the deployments of which some part could not be read.
	Incomplete []string
}

// Add appends another inventory.
func (inv *Inventory) Add(other Inventory) {
	inv.Accounts = append(inv.Accounts, other.Accounts...)
	inv.Containers = append(inv.Containers, other.Containers...)
	inv.Procedures = append(inv.Procedures, other.Procedures...)
	inv.Offers = append(inv.Offers, other.Offers...)
	inv.Incomplete = append(inv.Incomplete, other.Incomplete...)
}
