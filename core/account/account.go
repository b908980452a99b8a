// Package account describes Cosmos DB accounts and containers, and refuses the
// settings that the service refuses. The simulator, the gateway and the audit share it.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package account

import (
	"fmt"
	"math"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/region"
)

// Level is a consistency level, spelled as the service spells it.
type Level string

// The five levels.
const (
	Strong           Level = "Strong"
	BoundedStaleness Level = "BoundedStaleness"
	Session          Level = "Session"
	ConsistentPrefix Level = "ConsistentPrefix"
	Eventual         Level = "Eventual"
)

// Levels lists the levels from the strongest to the weakest.
func Levels() []Level { return []Level{Strong, BoundedStaleness, Session, ConsistentPrefix, Eventual} }

// StrongerThan reports whether l promises more than other.
func (l Level) StrongerThan(other Level) bool {
	return slices.Index(Levels(), l) < slices.Index(Levels(), other)
}

// API is the wire protocol that an account was created for. Empty means NoSQL.
type API string

// The APIs. Only NoSQL lets a container choose its conflict policy.
const (
	NoSQL     API = "NoSQL"
	MongoDB   API = "MongoDB"
	Cassandra API = "Cassandra"
	Gremlin   API = "Gremlin"
	Table     API = "Table"
)

// Account is the part of an account's settings that decides what happens to writes.
type Account struct {
	Regions              []string // In the order added. The first is the hub.
	Priorities           []int    // Each region's failover priority. Nil means the order of Regions.
	MultiWrite           bool
	AutomaticFailover    bool
	Serverless           bool
	API                  API
	Consistency          Level
	MaxStalenessPrefix   int64 // K, for BoundedStaleness.
	MaxIntervalInSeconds int64 // T, for BoundedStaleness.

	AllowDistantStrong bool // Azure support has lifted the 8,000 km limit on Strong.
	AllowSmallBounds   bool // Accept a K and T below the service's minimum, for teaching.
}

// Problem is a setting that the service refuses.
type Problem struct {
	Rule    string // A stable name, such as strong-multi-write.
	Setting string // The key at fault, as a scenario spells it.
	Message string
	Fix     string
}

// MinimumBounds returns the least K and T that the service accepts for this account.
func (a Account) MinimumBounds() (prefix, seconds int64) {
	if len(a.Regions) > 1 {
		return 100_000, 300
	}
	return 10, 5
}

// Validate lists what the service would refuse. Regions that Tiebreak does not know pass.
func (a Account) Validate() []Problem {
	problems := a.validateRegions()
	if a.MultiWrite && a.Consistency == Strong {
		problems = append(problems, Problem{"strong-multi-write", "consistency",
			"Strong consistency cannot be combined with multi-region writes", "use Session, or keep one write region"})
	}
	if a.MultiWrite && a.Serverless {
		problems = append(problems, Problem{"serverless-multi-write", "serverless",
			"a serverless account cannot take writes in several regions", "use provisioned throughput, or keep one write region"})
	}
	if a.Consistency == Strong && !a.AllowDistantStrong {
		problems = append(problems, a.validateDistance()...)
	}
	if a.Consistency == BoundedStaleness {
		problems = append(problems, a.validateBounds()...)
	}
	return problems
}

func (a Account) validateRegions() []Problem {
	if len(a.Regions) == 0 {
		return []Problem{{"regions", "regions", "the account has no region", "list at least one, such as East US 2"}}
	}
	var problems []Problem
	for i, name := range a.Regions {
		if slices.ContainsFunc(a.Regions[:i], func(earlier string) bool { return region.Same(earlier, name) }) {
			problems = append(problems, Problem{"regions", "regions", name + " is listed twice", "list each region once"})
		}
	}
	valid := len(a.Priorities) == len(a.Regions)
	for i, priority := range slices.Sorted(slices.Values(a.Priorities)) {
		valid = valid && priority == i
	}
	if a.Priorities != nil && !valid {
		problems = append(problems, Problem{"failover-priorities", "failoverPriorities",
			fmt.Sprintf("the failover priorities are %v", a.Priorities),
			fmt.Sprintf("give each region one of the numbers 0 to %d, each once", len(a.Regions)-1)})
	}
	return problems
}

func (a Account) validateDistance() []Problem {
	const kilometresMax = 8000
	for i, from := range a.Regions {
		for _, to := range a.Regions[i+1:] {
			if km, _ := region.Kilometres(from, to); km > kilometresMax {
				return []Problem{{"strong-distance", "consistency",
					fmt.Sprintf("Strong consistency is blocked between regions over 8,000 km apart, and %s is about %d km from %s", from, km/100*100, to),
					"choose nearer regions or a weaker level, or ask Azure support to allow it"}}
			}
		}
	}
	return nil
}

func (a Account) validateBounds() []Problem {
	prefixMin, secondsMin := a.MinimumBounds()
	scope := "with one region"
	if len(a.Regions) > 1 {
		scope = "with several regions"
	}
	if a.AllowSmallBounds {
		prefixMin, secondsMin = 1, 1
	}
	var problems []Problem
	check := func(setting string, value, low, high int64) {
		if value < low || value > high {
			problems = append(problems, Problem{"staleness-bounds", setting,
				fmt.Sprintf("%s is %d, and %s it must be from %d to %d", setting, value, scope, low, high),
				fmt.Sprintf("set it to %d", min(max(value, low), high))})
		}
	}
	check("maxStalenessPrefix", a.MaxStalenessPrefix, prefixMin, math.MaxInt32)
	check("maxIntervalInSeconds", a.MaxIntervalInSeconds, secondsMin, 86_400)
	return problems
}
