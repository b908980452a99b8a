package drainsearch

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"testing/synctest"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// drainer stands for one process, with a client and a journal of its own.
type drainer struct {
	name  string
	queue *queue
	file  *cosmos.Journal
	alive context.Context
	kill  func()
	done  chan struct{}
	err   error
}

type work func(context.Context, *cosmos.Container, cosmos.DrainOptions) error

func (r *run) start(do work) *drainer {
	r.started++
	alive, cancel := context.WithCancel(context.Background())
	d := &drainer{name: fmt.Sprintf("drainer%03d", r.started), queue: &r.queue, alive: alive, done: make(chan struct{})}
	options := cosmos.DrainOptions{Options: r.options, Concurrency: 1 + r.random.IntN(3)}
	path := filepath.Join(r.folder, "journal.jsonl")
	if r.planted == forgetful {
		path, options.Receipts = filepath.Join(r.folder, d.name), drain.NeverReceipts
	}
	if !r.containerJournal || r.planted == forgetful {
		var err error
		d.file, err = cosmos.OpenJournal(path)
		draintest.Must(r.t, err)
	}
	// Its journal is closed first, since a process that is killed does not get to write another line.
	d.kill = func() { _ = d.file.Close(); cancel() }
	go func() {
		defer close(d.done)
		defer d.kill()
		d.err = d.connect(options, do)
	}()
	r.drainers = append(r.drainers, d)
	return d
}

func (d *drainer) connect(options cosmos.DrainOptions, do work) error {
	client, err := cosmos.NewClient("https://0.invalid", cosmos.ClientOptions{Key: "a2V5", Transport: d})
	if err != nil {
		return err
	}
	items, err := client.Container(d.alive, "db", "items")
	if err != nil {
		return err
	}
	if options.Journal = d.file; d.file == nil {
		home, err := client.Container(d.alive, "db", "journal")
		if err != nil {
			return err
		}
		if options.Journal, err = home.AsJournal(); err != nil {
			return err
		}
	}
	return do(d.alive, items, options)
}

func (r *run) startDrain(report *cosmos.Report) *drainer {
	return r.start(func(ctx context.Context, items *cosmos.Container, options cosmos.DrainOptions) (err error) {
		options.OnResolved = func(o drain.Outcome) { r.logf("%s %s %s", o.Status, o.Entry.ID, o.Note) }
		*report, err = items.Drain(ctx, conflict.Func(r.resolver), options)
		for _, o := range report.Failures {
			r.logf("held %s: %s: %v", o.Entry.ID, o.Reason, o.Err)
		}
		return err
	})
}

// pause lets every drainer run until it waits for a reply or for the clock.
func (r *run) pause() {
	synctest.Wait()
	r.queue.collect()
	r.drainers = slices.DeleteFunc(r.drainers, func(d *drainer) bool {
		select {
		case <-d.done:
			return true
		default:
			return false
		}
	})
}
