package operator

import (
	"context"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// A feed may hold millions of entries, and the check has to be quick.
const (
	samplesMax     = 50
	sampleBytesMax = 1 << 20
	peekedMax      = 500 // Entries looked at, samples or not.
)

// LosingVersion returns the item that an application wrote, without the service's fields.
// It is undefined for a delete, a drain's receipt, and an entry that holds no item.
func LosingVersion(e cosmos.Conflict) item.Value {
	if e.ResourceType != "document" || e.Operation == "delete" || e.ItemID == "" || strings.HasPrefix(e.ItemID, drain.ReceiptPrefix) {
		return item.Value{}
	}
	return e.Content.Content()
}

// SamplesOf returns those of some items that the checker can use. It would take an item with
// $schema for a schema, and stop at one that it cannot store.
func SamplesOf(items ...item.Value) []item.Value {
	var samples []item.Value
	for _, it := range items {
		if _, refusal := partition.CheckItem(it.Content()); refusal == nil {
			samples = append(samples, it.Content().With("$schema", item.Value{}))
		}
	}
	return samples
}

// SampleFeed returns a few losing versions for [VetOnFeed]. The options and the report are those
// of [cosmos.Container.Peek].
func SampleFeed(ctx context.Context, container *cosmos.Container, options cosmos.DrainOptions) ([]item.Value, cosmos.Report, error) {
	var samples []item.Value
	var peeked, size int
	report, err := container.Peek(ctx, options, func(e cosmos.Conflict) bool {
		peeked++
		size += len(e.Content.String())
		samples = append(samples, SamplesOf(LosingVersion(e))...)
		// The entry that passes the size is kept, or a container of large items would have no sample.
		return peeked < peekedMax && len(samples) < samplesMax && (size < sampleBytesMax || len(samples) == 0)
	})
	return samples, report, err
}
