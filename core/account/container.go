package account

import (
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Mode is the kind of conflict resolution policy. Empty means LastWriterWins.
type Mode string

// The two modes. Custom without a procedure sends every conflict to the conflicts feed.
const (
	LastWriterWins Mode = "LastWriterWins"
	Custom         Mode = "Custom"
)

// TimestampPath is the path that last-writer-wins compares when no other is given.
const TimestampPath = "/_ts"

// Policy is a container's conflict resolution policy, which can never be changed.
type Policy struct {
	Mode      Mode
	Path      string // For LastWriterWins.
	Procedure string // For Custom: dbs/{db}/colls/{container}/sprocs/{name}.
}

// Normal returns the policy with the service's defaults filled in.
func (p Policy) Normal() Policy {
	if p.Mode == "" {
		p.Mode = LastWriterWins
	}
	if p.Mode == LastWriterWins && p.Path == "" {
		p.Path = TimestampPath
	}
	return p
}

// Validate lists what the service would refuse on an account with the given API.
func (p Policy) Validate(api API) []Problem {
	p = p.Normal()
	var problems []Problem
	add := func(rule, setting, message, fix string) {
		problems = append(problems, Problem{rule, setting, message, fix})
	}
	switch path, err := item.ParsePath(p.Path); {
	case p.Mode == Custom && p.Path != "":
		add("policy-mismatch", "path", "a Custom policy cannot have a path", "remove the path, or use LastWriterWins")
	case p.Mode == Custom:
	case p.Mode != LastWriterWins:
		add("policy-mismatch", "mode", fmt.Sprintf("there is no policy mode %q", p.Mode), "use LastWriterWins or Custom")
	case p.Procedure != "":
		add("policy-mismatch", "resolver", "a LastWriterWins policy cannot have a procedure", "remove the procedure, or use Custom")
	case err != nil:
		add("lww-path", "path", err.Error(), "name a top-level numeric field, as in /version")
	case len(path) > 1:
		add("lww-path", "path", fmt.Sprintf("the last-writer-wins path %s is nested", p.Path),
			"copy the value to a top-level field, and name that: "+path[len(path)-1:].String())
	}
	if api != "" && api != NoSQL && (p.Mode != LastWriterWins || p.Path != TimestampPath) {
		add("policy-api", "mode", fmt.Sprintf("the %s API resolves conflicts on the system timestamp only", api),
			"remove the policy, or use the NoSQL API")
	}
	return problems
}

// ValidateChange refuses any change to the policy of a container that exists.
func (p Policy) ValidateChange(to Policy) []Problem {
	if p.Normal() == to.Normal() {
		return nil
	}
	return []Problem{{"policy-change", "policy", "a container's conflict resolution policy cannot be changed",
		"create a new container with the policy, and migrate the items to it"}}
}

// Container is the part of a container's settings that decides what happens to writes.
type Container struct {
	Database     string
	ID           string
	PartitionKey []item.Path   // More than one makes the key hierarchical.
	UniqueKeys   [][]item.Path // Each is unique within a logical partition.
	Policy       Policy
	Throughput   int // Provisioned RU/s in each region. 0 means that nothing is throttled.
	Partitions   int // Physical partitions. 0 means as few as the throughput needs.

	// LogicalBytes lowers the size limit of a logical partition, for teaching. 0 means [MaxLogicalBytes].
	LogicalBytes int64

	// SystemKey marks a container that had no partition key until the service gave it one.
	SystemKey bool
}

// The service's limits on a partition, and Tiebreak's on their number.
const (
	MaxLogicalBytes        = 20 << 30
	MaxPartitionThroughput = 10_000
	MaxPartitions          = 1000
)

// PhysicalPartitions returns how many the container starts with.
func (c Container) PhysicalPartitions() int {
	return min(max(c.Partitions, (c.Throughput+MaxPartitionThroughput-1)/MaxPartitionThroughput, 1), MaxPartitions)
}

// Validate lists what the service would refuse on an account with the given API.
func (c Container) Validate(api API) []Problem {
	const keyLevelsMax, uniqueKeysMax, uniquePathsMax = 3, 10, 16
	problems := c.Policy.Validate(api)
	if c.ID == "" || len(c.ID) > 255 || strings.ContainsAny(c.ID, `/\?#`) {
		problems = append(problems, Problem{"container-id", "id", fmt.Sprintf("%.60q cannot be a container's id", c.ID),
			`use 1 to 255 characters, without / \ ? or #`})
	}
	if len(c.PartitionKey) == 0 || len(c.PartitionKey) > keyLevelsMax {
		problems = append(problems, Problem{"partition-key", "partitionKey",
			fmt.Sprintf("the partition key has %d paths", len(c.PartitionKey)), "give one path, or up to three for a hierarchical key"})
	}
	valid := len(c.UniqueKeys) <= uniqueKeysMax
	for _, paths := range c.UniqueKeys {
		valid = valid && len(paths) > 0 && len(paths) <= uniquePathsMax
	}
	if !valid {
		problems = append(problems, Problem{"unique-key", "uniqueKeys", "the unique keys are outside the service's limits",
			"give at most 10 unique keys, each with 1 to 16 paths"})
	}
	return problems
}

// KeyOf returns an item's partition key as the REST API writes it: a list with one value
// for each path, and {} for one that is absent. Equal keys are equal under ==.
// Under a system key, an item without a key has the empty list, which is what the SDKs send.
func (c Container) KeyOf(body item.Value) item.Value {
	parts := make([]item.Value, 0, 3)
	for _, path := range c.PartitionKey {
		part := body.At(path)
		if kind := part.Kind(); kind == item.Undefined || kind == item.Array || kind == item.Object {
			if c.SystemKey && len(c.PartitionKey) == 1 {
				return item.FromElements()
			}
			part = item.FromMembers()
		}
		parts = append(parts, part.Canonical())
	}
	return item.FromElements(parts...)
}

// UniqueValues returns what an item holds for each unique key. Two items of one logical
// partition clash if their lists are equal at any index. An absent field counts as null.
func (c Container) UniqueValues(body item.Value) []item.Value {
	var values []item.Value
	for _, paths := range c.UniqueKeys {
		parts := make([]item.Value, len(paths))
		for i, path := range paths {
			if parts[i] = body.At(path).Canonical(); !parts[i].Defined() {
				parts[i] = item.NullValue()
			}
		}
		values = append(values, item.FromElements(parts...))
	}
	return values
}
