// Package tiebreak shows what Azure Cosmos DB does to writes when several regions take them.
//
//   - [Run] plays a scenario on a virtual clock, and reports what became of every write.
//   - [Explore] searches for the faults under which a scenario goes wrong.
//   - [Check] finds a resolver's bugs before it is deployed.
//
// Each does what the command of that name does, and returns what that prints as JSON. JavaScript
// runs in one sandbox for the whole process, which starts with the first script. All three are
// safe for concurrent use.
//
// An error means that there is no result: the input is faulty, which gives an [*Error], or the
// context ended. A lost write or a faulty resolver is a result.
//
// To start a local account in a test, see the package cosmos/cosmostest. To drain a conflicts
// feed, see the package cosmos.
package tiebreak

import (
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// The values of a result's Verdict. They have no type, so that they compare with that of any result.
const (
	Pass    = "pass"
	Fail    = "fail"
	Unknown = "unknown" // Nothing failed, but too little could be tried to call it a pass.
)

// File is a text, and the name under which errors and findings refer to it.
type File = source.File

// Error is faulty input. It has the file, the line and a fix.
type Error = source.Error

// Finding is one thing that a result has to say, with its rule, its place and a fix.
type Finding = finding.Finding
