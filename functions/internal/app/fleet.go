package app

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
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

	mu      sync.Mutex
	feed    *cosmos.Container
	journal *cosmos.Journal

	vetting  sync.Once
	vetted   chan struct{} // Closed once one of the next two is set.
	resolver conflict.Resolver
	refusal  error
}

func (a *app) newFleet() (*fleet, error) {
	s, err := readSettings(a.Environ)
	if err != nil {
		return nil, err
	}
	f := &fleet{settings: s, app: a}
	if f.client, err = operator.Connect(s.endpoint, s.key, a.Client); err != nil {
		return nil, fmt.Errorf("the settings TIEBREAK_ENDPOINT and TIEBREAK_KEY cannot be used: %w", err)
	}
	for _, p := range s.places {
		f.targets = append(f.targets, &target{place: p, vetted: make(chan struct{})})
	}
	return f, nil
}

// drain drains one container. If only its journal or its resolver is at fault, the depth is still reported.
func (f *fleet) drain(ctx context.Context, t *target, options cosmos.DrainOptions) (cosmos.Report, error) {
	feed, journal, err := f.open(ctx, t)
	if feed == nil {
		return cosmos.Report{}, err
	}
	var resolver conflict.Resolver
	if err == nil {
		resolver, err = f.resolverOf(ctx, t, feed.Settings())
	}
	if err != nil {
		report, _ := feed.Count(ctx)
		return report, err
	}
	options.Journal = journal
	report, err := feed.Drain(ctx, resolver, options)
	if err != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.feed, t.journal = nil, nil // One of the containers may have been created anew.
	}
	return report, err
}

func (f *fleet) open(ctx context.Context, t *target) (_ *cosmos.Container, _ *cosmos.Journal, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.feed == nil {
		t.feed, err = f.client.Container(ctx, t.database, t.container)
	}
	if err == nil && t.journal == nil {
		t.journal, err = operator.ContainerJournal(ctx, f.client, t.database, f.journal)
	}
	return t.feed, t.journal, err
}

// resolverOf checks a resolver once in the life of the process. The check has no deadline:
// on a small instance it may outlast an invocation, and the next one then has its verdict.
func (f *fleet) resolverOf(ctx context.Context, t *target, container account.Container) (conflict.Resolver, error) {
	t.vetting.Do(func() {
		go func() {
			defer close(t.vetted)
			t.resolver, t.refusal = f.vet(context.WithoutCancel(ctx), t.place.resolver, container)
		}()
	})
	select {
	case <-t.vetted:
		return t.resolver, t.refusal
	case <-ctx.Done():
		return nil, errors.New("the resolver is still being checked; a later run will use it")
	}
}

func (f *fleet) vet(ctx context.Context, name string, container account.Container) (conflict.Resolver, error) {
	request, err := tiebreak.ReadResolver(filepath.Join(f.app.Root, "resolvers", name), "")
	if err != nil {
		return nil, fmt.Errorf("%w (make functions RESOLVERS=FOLDER puts resolvers in the app)", err)
	}
	request.Resolver.Name = name
	if err := sandbox.Start(); err != nil {
		return nil, err
	}
	vetted, err := operator.Vet(ctx, request, container, f.skipCheck)
	if err == nil && vetted.Resolver == nil {
		first := vetted.Findings[0]
		err = fmt.Errorf("the resolver is refused: %s:%d: %s (%s); mend it, or set TIEBREAK_SKIP_CHECK to true", first.File, first.Line, first.Message, first.Rule)
	}
	return vetted.Resolver, err
}
