package drain

import (
	"errors"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

var errNoKey = errors.New("the entry does not hold its item's partition key, and no item has its resource id")

// Locate fills in the Key and ItemID of a delete whose content does not give them. It leaves
// them as they were if the item cannot be found. Locate all the entries of a batch before
// handling any, since one repair can delete the item by which another would be found.
func (d *Drainer) Locate(e Entry) (Entry, error) {
	if e.Key.Defined() || e.unsupported() != "" {
		return e, nil
	}
	records, err := d.Journal.Records(e.Fingerprint())
	if err != nil {
		return e, err
	}
	if i := slices.IndexFunc(records, func(r Record) bool { return r.ItemID != "" && r.Key.Defined() }); i >= 0 {
		e.Key, e.ItemID = records[i].Key, records[i].ItemID
		return e, nil
	}
	it, err := d.itemOf(e.ResourceID)
	if err != nil {
		return e, err
	}
	if !it.Defined() {
		return d.locateGone(e)
	}
	found := e
	found.Key, found.ItemID = d.Scope.KeyOf(it), it.Field("id").Text()
	if err := d.Journal.Append(recordOf(Located, found, e.Fingerprint())); err != nil {
		return e, err // So that it is journaled on the next try, before the item can be deleted.
	}
	return found, nil
}

// itemOf finds the item that has a _rid, or that a repair created in place of it.
func (d *Drainer) itemOf(rid string) (item.Value, error) {
	it, err := d.Store.ItemByRID(rid)
	if err != nil || it.Defined() {
		return it, err
	}
	heir, _, err := d.Journal.Heir(rid)
	if err != nil || heir == "" {
		return it, err
	}
	return d.Store.ItemByRID(heir)
}

// locateGone finds the partition key of a delete whose item is gone. Nothing is left to repair,
// but the entry cannot be deleted without the key. The feed tells whether a guess is right.
func (d *Drainer) locateGone(e Entry) (Entry, error) {
	records, err := recordsOfRID(d.Journal, e.ResourceID)
	if err != nil {
		return e, err
	}
	var guesses []item.Value
	if len(records) > 0 {
		guesses = append(guesses, records[0].Key)
	}
	if e.ItemID != "" {
		guesses = append(guesses, d.Scope.KeyOf(e.Content)) // The content may lack a key because the item had none.
	}
	for _, guess := range guesses {
		found := e
		found.Key = guess
		there, err := d.Store.HasEntry(found)
		if err != nil {
			return e, err
		}
		if there {
			return found, nil
		}
	}
	return e, nil
}
