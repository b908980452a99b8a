package app

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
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
	invocation operator.Invocation // How an operator reaches it from a terminal.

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
		f.targets = append(f.targets, &target{place: p, invocation: operator.Invocation{
			Database: p.database, Container: p.container, JournalContainer: s.journal, Resolver: p.resolver, SkipCheck: s.skipCheck,
		}})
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
		checked, err = f.verdictOn(ctx, t, feed)
	}
	o.warnings = checked.warnings
	o.err = cmp.Or(err, checked.refusal)
	if o.err != nil {
		o.report, _ = feed.Count(ctx)
		return o
	}
	options.ResolverHash = checked.hash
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

// openFeed asks in every invocation whether the container was deleted and created again, because no
// error need show it: with the old partition key, a drain would look for each item in the wrong partition.
func (f *fleet) openFeed(ctx context.Context, t *target) (feed *cosmos.Container, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.feed == nil {
		feed, err = f.client.Container(ctx, t.database, t.container)
	} else {
		feed, err = t.feed.Reread(ctx)
	}
	if err == nil {
		t.feed = feed
	}
	return feed, err
}

// openJournal keeps a journal for as long as its container lives. The journal holds the session
// token with which this instance reads its own records.
func (f *fleet) openJournal(ctx context.Context, t *target) (*cosmos.Journal, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	home, err := operator.JournalContainer(ctx, f.client, t.database, f.journal, t.journalHome)
	if err != nil {
		return nil, err
	}
	if home == t.journalHome {
		return t.journal, nil
	}
	journal, err := home.AsJournal()
	if err != nil {
		return nil, err
	}
	t.journal, t.journalHome = journal, home
	return journal, nil
}
