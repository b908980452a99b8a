package cosmos

import (
	"context"
	"fmt"

	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
)

// Journal records each repair before it is made: the losing version, and the items before and
// after. A drain also reads it, to learn what an earlier one or one beside it did, so every
// drain of a container should use the same journal. It is safe for concurrent use.
type Journal struct {
	file      *journal.File
	container *Container
	shared    *journal.Shared
}

// OpenJournal opens or creates a journal in a JSON Lines file. Processes on one machine can share it.
func OpenJournal(path string) (*Journal, error) {
	file, err := journal.OpenFile(path)
	if err != nil {
		return nil, err
	}
	return &Journal{file: file}, nil
}

// AsJournal returns a journal that is kept in this container, which any number of machines can
// share. The container must be partitioned by /fingerprint, and be used for nothing else.
func (c *Container) AsJournal() (*Journal, error) {
	if key := c.remote.Scope.PartitionKey; len(key) != 1 || key[0].String() != journal.PartitionKey || len(c.remote.Scope.UniqueKeys) > 0 {
		return nil, &Error{Message: fmt.Sprintf("the container %q cannot hold a journal", c.remote.Scope.ID),
			Fix: "create one with the partition key " + journal.PartitionKey + " and no unique key"}
	}
	return &Journal{container: c, shared: journal.NewShared()}, nil
}

// Mirror takes in the records of another file that this journal lacks, and from then on gives
// that file a copy of each new record. Call it once, before the journal is used.
func (j *Journal) Mirror(path string) error {
	if j.file == nil {
		return &Error{Message: "only a journal in a file can have a mirror", Fix: "open it with OpenJournal"}
	}
	other, err := journal.OpenFile(path)
	if err != nil {
		return err
	}
	return j.file.Mirror(other)
}

// Close releases a journal's file, if it has one.
func (j *Journal) Close() error {
	if j == nil || j.file == nil {
		return nil
	}
	return j.file.Close()
}

func (j *Journal) isIn(c *Container) bool {
	if j == nil || j.container == nil {
		return false
	}
	own := j.container.remote
	return own.Client == c.remote.Client && own.Scope.NameLink() == c.remote.Scope.NameLink()
}

func (j *Journal) of(ctx context.Context, origin journal.Origin) journal.Journal {
	switch {
	case j == nil:
		return &journal.None{} // Only what changes nothing goes without one.
	case j.file != nil:
		return j.file.For(origin)
	}
	return journal.Container{Context: ctx, Place: j.container.remote, Shared: j.shared, Origin: origin}
}
