package drain

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// Receipts says which repairs create a receipt: a small item that is committed with the repair
// and deleted after the entry. Within a term it shows for certain that the repair was made,
// whatever the application has written since and whatever became of the journal.
//
// No repair is spared one for looking safe to repeat. A resolver that stores max(0, stock - sold)
// looks so at 0, and is not once the shelf has been filled.
type Receipts string

// The choices. A container for which [Drainer.ReceiptsFit] is false never gets a receipt.
const (
	AutoReceipts   Receipts = "auto"   // Every repair that has room for one.
	AlwaysReceipts Receipts = "always" // A repair that has none fails.
	NeverReceipts  Receipts = "never"
)

// ReceiptPrefix starts the id of every receipt.
const ReceiptPrefix = "tiebreak-receipt-"

// The fields of a receipt. Those of version 1 name only the entry.
const (
	receiptEntry   = "tiebreakEntry"
	receiptAttempt = "tiebreakAttempt"
	receiptTerm    = "tiebreakTerm"
	receiptResult  = "tiebreakResult" // The link of what the repair left under the entry's id.
)

// ReceiptsFit reports whether a logical partition has room for a receipt beside an item. It has
// none if the id is part of the partition key, or if a unique key has no path outside that key.
func (d *Drainer) ReceiptsFit() bool {
	free := func(path item.Path) bool { return !slices.ContainsFunc(d.Scope.PartitionKey, path.Contains) }
	taken := func(paths []item.Path) bool { return !slices.ContainsFunc(paths, free) }
	return free(item.Path{"id"}) && !slices.ContainsFunc(d.Scope.UniqueKeys, taken)
}

func (d *Drainer) usesReceipts() bool { return d.Receipts != NeverReceipts && d.ReceiptsFit() }

func isReceipt(id string) bool { return strings.HasPrefix(id, ReceiptPrefix) }

func receiptID(fingerprint string) string { return ReceiptPrefix + fingerprint }

// isReceiptOf reports whether an item is the receipt that a plan wrote.
func isReceiptOf(receipt item.Value, plan Record) bool {
	attempt := receipt.Field(receiptAttempt)
	return receipt.Defined() && plan.Receipt && (!attempt.Defined() || attempt.Text() == plan.Attempt)
}

// newReceipt returns the write that stores the entry's receipt. It must live in the entry's
// partition, and clash with no unique key there.
func (a *attempt) newReceipt(result item.Value) (partition.Write, error) {
	id := item.FromString(receiptID(a.fingerprint))
	body := item.FromMembers(
		item.Member{Name: "id", Value: id},
		item.Member{Name: "tiebreakReceipt", Value: item.FromInt(1)}, // The version of this form.
		item.Member{Name: receiptEntry, Value: item.FromString(a.entry.ID)},
		item.Member{Name: receiptAttempt, Value: item.FromString(a.id)},
		item.Member{Name: receiptTerm, Value: item.FromString(a.view.term())},
		item.Member{Name: receiptResult, Value: item.FromString(link.Of(result, ""))},
		item.Member{Name: "ttl", Value: item.FromInt(-1)},
	)
	for _, paths := range a.Scope.UniqueKeys {
		for _, path := range paths {
			body = body.WithAt(path, id)
		}
	}
	level := 0
	for part := range a.entry.Key.Elements() {
		if part.Kind() == item.Object {
			part = item.Value{}
		}
		body = body.WithAt(a.Scope.PartitionKey[level], part)
		level++
	}
	// A receipt can be there already, from a repair that a failover or an undo has taken back.
	var existing partition.List
	if a.receipt.Defined() {
		existing = partition.List{a.receipt}
	}
	tx := partition.Begin(a.Scope, a.entry.Key, existing, a.mint())
	if _, _, err := tx.Upsert(body, ""); err != nil {
		return partition.Write{}, fmt.Errorf("cannot make a receipt: %w", err)
	}
	return tx.Writes()[0], nil
}

// dropReceipt tries again after a fault, which a store never does with a batch. This one is safe to repeat.
func dropReceipt(s Store, key, receipt item.Value) (err error) {
	const triesMax = 3
	for range triesMax {
		_, err = s.Commit(key, []partition.Write{{ID: receipt.Field("id").Text(), Before: receipt}})
		if err == nil || errors.Is(err, ErrChanged) || errors.Is(err, ErrNewTerm) {
			break
		}
	}
	return err
}

// Sweep deletes a receipt that outlived its entry, as when a drainer was killed between
// deleting the two. It leaves any other item alone.
func (d *Drainer) Sweep(receipt item.Value) error {
	e := Entry{ID: receipt.Field(receiptEntry).Text(), Key: d.Scope.KeyOf(receipt)}
	id := receipt.Field("id").Text()
	if e.ID == "" || !isReceipt(id) {
		return nil
	}
	if there, err := d.Store.HasEntry(e); err != nil || there {
		return err
	}
	if err := d.keepProof(receipt, strings.TrimPrefix(id, ReceiptPrefix)); err != nil {
		return err
	}
	if err := dropReceipt(d.Store, e.Key, receipt); !errors.Is(err, ErrChanged) {
		return err
	}
	return nil
}

// keepProof journals the commit that a receipt shows, if its drainer did not get to.
func (d *Drainer) keepProof(receipt item.Value, fingerprint string) error {
	if d.Journal == nil {
		return nil
	}
	known, err := readFolder(d.Journal, fingerprint)
	if err != nil {
		return err
	}
	for _, p := range known.plans {
		if isReceiptOf(receipt, p.Record) && p.commit == nil {
			return d.Journal.Append(Record{Step: Committed, Fingerprint: fingerprint, Attempt: p.Attempt, Term: p.Term})
		}
	}
	return nil
}
