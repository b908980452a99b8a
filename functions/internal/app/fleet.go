package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// fleet is the containers that the app drains.
type fleet struct {
	settings
	app     *app
	client  *cosmos.Client
	targets []*target
}

// target is one container, with what is worth keeping from one invocation to the next.
type target struct {
	place

	mu          sync.Mutex
	feed        *cosmos.Container
	journal     *cosmos.Journal
	journalHome *cosmos.Container // The container that holds the journal.
	vetting     *vetting          // The latest check of the resolver.
}

func (a *app) newFleet() (*fleet, error) {
	s, err := readSettings(a.Environ)
	if err != nil {
		return nil, err
	}
	f := &fleet{settings: s, app: a}
	f.client, err = operator.Connect(s.endpoint, s.key, a.Client)
	if err != nil {
		return nil, fmt.Errorf("the settings TIEBREAK_ENDPOINT and TIEBREAK_KEY cannot be used: %w", err)
	}
	for _, p := range s.places {
		f.targets = append(f.targets, &target{place: p})
	}
	return f, nil
}

// drain drains one container. If only its journal or its resolver is at fault, the depth is still reported.
func (f *fleet) drain(ctx context.Context, t *target, options cosmos.DrainOptions) outcome {
	o := outcome{target: t}
	feed, err := f.openFeed(ctx, t)
	if err != nil {
		o.err = err
		return o
	}
	var checked verdict
	options.Journal, err = f.openJournal(ctx, t)
	if err == nil {
		checked, err = f.verdictOn(ctx, t, feed.Settings())
	}
	o.warnings = checked.warnings
	o.err = cmp.Or(err, checked.refusal)
	if o.err != nil {
		o.report, _ = feed.Count(ctx)
		return o
	}
	o.report, o.err = feed.Drain(ctx, checked.resolver, options)
	if o.err != nil {
		t.drop()
	}
	return o
}

// drop makes the next invocation open both containers afresh, so that nothing that was kept,
// such as a session token, can make it fail in the same way.
func (t *target) drop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.feed, t.journal, t.journalHome = nil, nil, nil
}

// reread returns the container that has a name now, which is the known one unless that was deleted
// and created again. Every invocation asks, because no error need show it: with the old partition
// key, a drain would look for each item in the wrong partition.
func (f *fleet) reread(ctx context.Context, known *cosmos.Container, database, id string) (*cosmos.Container, error) {
	if known == nil {
		return f.client.Container(ctx, database, id)
	}
	return known.Reread(ctx)
}

func (f *fleet) openFeed(ctx context.Context, t *target) (*cosmos.Container, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	feed, err := f.reread(ctx, t.feed, t.database, t.container)
	if err != nil {
		return nil, err
	}
	t.feed = feed
	return feed, nil
}

// openJournal keeps a journal for as long as its container lives. The journal holds the session
// token with which this instance reads its own records.
func (f *fleet) openJournal(ctx context.Context, t *target) (*cosmos.Journal, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	database, id, qualified := strings.Cut(f.journal, "/")
	if !qualified {
		database, id = t.database, f.journal
	}
	home, err := f.reread(ctx, t.journalHome, database, id)
	refused, _ := errors.AsType[*cosmos.Error](err)
	missing := refused != nil && refused.Status == status.NotFound
	if err != nil && !missing {
		return nil, err
	}
	if !missing && home == t.journalHome {
		return t.journal, nil
	}
	// For a container that is missing, this says how to create it.
	journal, err := operator.ContainerJournal(ctx, f.client, t.database, f.journal)
	if err != nil {
		return nil, err
	}
	t.journal, t.journalHome = journal, home
	return journal, nil
}
