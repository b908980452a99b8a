package drain

import (
	"fmt"
	"hash/fnv"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Entry is one entry of a conflicts feed.
type Entry struct {
	ID           string     // The entry's own, not the item's.
	ResourceType string     // document, for an item.
	Operation    string     // What the losing write was: create, replace, patch or delete.
	ResourceID   string     // The _rid of the item that the losing write was made on.
	TS           int64      // When the conflict was recorded, in seconds since 1970.
	LSN          int64      // The service's conflict_lsn, or 0 if it gave none.
	Content      item.Value // The losing version. Undefined if the feed gave none, or not an object.

	// Key and ItemID say which item the entry is about. Key is undefined until that is known:
	// the feed may say nothing about a deleted item but its _rid. See [Drainer.Locate].
	Key    item.Value
	ItemID string
}

// ParseEntry reads an entry as the REST API returns it. It accepts anything, so that an entry
// which makes no sense is reported by itself and not along with the rest of its page.
func ParseEntry(container account.Container, raw item.Value) Entry {
	var e Entry
	for name, value := range raw.Members() {
		switch name {
		case "id":
			e.ID = text(value)
		case "resourceType":
			e.ResourceType = text(value)
		case "operationType":
			e.Operation = text(value)
		case "resourceId":
			e.ResourceID = text(value)
		case "_ts":
			e.TS = wholeNumber(value)
		case "conflict_lsn":
			e.LSN = wholeNumber(value)
		case "content":
			if value.Kind() == item.String {
				value, _ = item.Parse(value.Text())
			}
			if value.Kind() == item.Object {
				e.Content = value
			}
		}
	}
	if e.ResourceID == "" {
		e.ResourceID = text(e.Content.Field("_rid"))
	}
	if e.TS == 0 {
		e.TS = wholeNumber(e.Content.Field("_ts"))
	}
	e.ItemID = text(e.Content.Field("id"))
	if e.ItemID != "" && (e.Operation != "delete" || statesKey(container, e.Content)) {
		e.Key = container.KeyOf(e.Content)
	}
	return e
}

// text copies a string out of its page, which it would otherwise keep in memory.
func text(v item.Value) string { return strings.Clone(v.Text()) }

func wholeNumber(v item.Value) int64 {
	n, _ := strconv.ParseInt(v.String(), 10, 64)
	return n
}

// statesKey tells a delete's content that holds a partition key from one that may only have left it out.
func statesKey(container account.Container, content item.Value) bool {
	for _, path := range container.PartitionKey {
		if !content.At(path).Defined() {
			return false
		}
	}
	return true
}

// Fingerprint names the entry in a journal. The id alone would not do: a container that is
// restored, or a local account that is started again, issues the same ids for other conflicts.
func (e Entry) Fingerprint() string { return fmt.Sprintf("%016x", e.hash()) }

func (e Entry) hash() uint64 {
	hash := fnv.New64a()
	_, _ = fmt.Fprintf(hash, "%s\n%s\n%s\n%d\n%s", e.ID, e.Operation, e.ResourceID, e.TS, e.Content) // A hash cannot fail.
	return hash.Sum64()
}

// stored returns the version that the losing write stored, which is undefined for a delete.
func (e Entry) stored() item.Value {
	if e.Operation == "delete" {
		return item.Value{}
	}
	return e.Content
}

// unsupported says why the entry cannot be given to a resolver, or "" if it can.
func (e Entry) unsupported() string {
	switch {
	case e.ID == "":
		return "the entry has no id"
	case e.ResourceType != "document":
		return fmt.Sprintf("the conflict is on a %.40q, not on an item", e.ResourceType)
	case e.Operation != "create" && e.Operation != "replace" && e.Operation != "patch" && e.Operation != "delete":
		return fmt.Sprintf("the operation %.40q is not one that Tiebreak knows", e.Operation)
	case e.Operation != "delete" && e.ItemID == "":
		return "the entry's content is not an item with an id"
	case e.Operation != "create" && e.ResourceID == "":
		return "the entry does not say which item the write was made on"
	}
	return ""
}
