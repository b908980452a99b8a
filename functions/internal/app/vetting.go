package app

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

// verdict is what a check made of a resolver. It has a resolver or a refusal.
type verdict struct {
	resolver conflict.Resolver
	hash     string
	refusal  error
	warnings []finding.Finding
}

// vetting is one check of a resolver, which may still be under way.
type vetting struct {
	container account.Container // The settings with which it is checked.
	isSampled bool              // It has items from the feed.

	done    chan struct{} // Closed once the next two are set.
	verdict verdict
	err     error // The check could not be carried out.
}

// verdictOn waits for the verdict on a container's resolver.
func (f *fleet) verdictOn(ctx context.Context, t *target, feed *cosmos.Container) (verdict, error) {
	var samples []item.Value
	// A check is due until one has had real items, and the feed may be empty for a long time.
	if !f.skipCheck && !t.isSampled(feed.Settings()) {
		var err error
		samples, _, err = operator.SampleFeed(ctx, feed, f.options)
		if err != nil {
			return verdict{}, err
		}
	}
	v := f.vettingFor(ctx, t, feed.Settings(), samples)
	select {
	case <-v.done:
	case <-ctx.Done():
		return verdict{}, errors.New("the resolver is still being checked; a later run will use it")
	}
	// A verdict would be the same next time. The cause of an error, such as a sandbox that did not
	// start, may pass. So it is reported once, and the next invocation checks again.
	if v.err != nil {
		t.forget(v)
	}
	return v.verdict, v.err
}

func (t *target) isSampled(container account.Container) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.vetting.isWith(container) && t.vetting.isSampled
}

// isWith is false for nil.
func (v *vetting) isWith(container account.Container) bool {
	return v != nil && reflect.DeepEqual(v.container, container)
}

// vettingFor starts a check, unless there is one that is as good. The check has no deadline:
// on a small instance it may outlast an invocation, and the next one then has its verdict.
func (f *fleet) vettingFor(ctx context.Context, t *target, container account.Container, samples []item.Value) *vetting {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.vetting.isWith(container) && (t.vetting.isSampled || len(samples) == 0) {
		return t.vetting
	}
	v := &vetting{container: container, isSampled: len(samples) > 0, done: make(chan struct{})}
	t.vetting = v
	go func() {
		defer close(v.done)
		v.verdict, v.err = f.vet(context.WithoutCancel(ctx), t.resolver, container, samples)
	}()
	return v
}

// forget drops a check, unless another invocation has already started a newer one.
func (t *target) forget(v *vetting) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.vetting == v {
		t.vetting = nil
	}
}

func (f *fleet) vet(ctx context.Context, name string, container account.Container, samples []item.Value) (verdict, error) {
	request, err := tiebreak.ReadResolver(filepath.Join(f.app.Root, "resolvers", name), "")
	if err != nil {
		return verdict{}, fmt.Errorf("%w (make functions RESOLVERS=FOLDER puts resolvers in the app)", err)
	}
	request.Resolver.Name = name
	// A check without a sandbox would only warn that it reached no verdict, and that would be kept.
	err = f.app.startSandbox()
	if err != nil {
		return verdict{}, err
	}
	vetted, err := operator.Vet(ctx, request, container, samples, f.skipCheck)
	if err != nil {
		return verdict{}, err
	}
	result := verdict{resolver: vetted.Resolver, hash: vetted.Hash}
	for _, found := range vetted.Findings {
		if found.Severity == finding.Warning {
			result.warnings = append(result.warnings, found)
		}
	}
	if vetted.Resolver == nil {
		result.refusal = refusalOf(vetted.Findings)
	}
	return result, nil
}

// refusalOf quotes the first error. Warnings may come before it, and they refuse nothing.
func refusalOf(findings []finding.Finding) error {
	const fix = "mend it, or set TIEBREAK_SKIP_CHECK to true"
	for _, found := range findings {
		if found.Severity == finding.Error {
			return fmt.Errorf("the resolver is refused: %s:%d: %s (%s); %s", found.File, found.Line, found.Message, found.Rule, fix)
		}
	}
	return errors.New("the resolver is refused; " + fix)
}
