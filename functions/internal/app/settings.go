package app

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

// timeLimitMax leaves a minute of host.json's functionTimeout for the entries under way.
const timeLimitMax = 4 * time.Minute

// settings are the app's settings for draining. docs/functions.md lists them.
type settings struct {
	endpoint, key string
	places        []place
	journal       string
	timeLimit     time.Duration
	skipCheck     bool
	options       cosmos.DrainOptions
}

// place is a container to drain, and the file of its resolver.
type place struct{ database, container, resolver string }

// environment reads settings and keeps the first error. No error quotes a value,
// since a key may have been pasted into the wrong setting.
type environment struct {
	values map[string]string
	known  []string
	err    error
}

func readSettings(environ []string) (settings, error) {
	e := &environment{values: map[string]string{}}
	for _, pair := range environ {
		name, value, _ := strings.Cut(pair, "=")
		e.values[name] = strings.TrimSpace(value)
	}
	s := settings{
		journal:   cmp.Or(e.text("TIEBREAK_JOURNAL_CONTAINER"), operator.DefaultJournalContainer),
		timeLimit: e.duration("TIEBREAK_TIME_LIMIT", 50*time.Second, timeLimitMax),
		skipCheck: e.choice("TIEBREAK_SKIP_CHECK", "false", "true") == "true",
		options: cosmos.DrainOptions{
			DryRun:       e.choice("TIEBREAK_DRY_RUN", "false", "true") == "true",
			Concurrency:  e.number("TIEBREAK_CONCURRENCY", 32, 1, cosmos.MaxConcurrency),
			RUPerSecond:  float64(e.number("TIEBREAK_RU_PER_SECOND", 0, 0, 1e9)),
			HandOffAbove: e.number("TIEBREAK_QUEUE_ABOVE", 5000, 0, 1e9),
			Options: drain.Options{
				Stale:    drain.Choice(e.choice("TIEBREAK_STALE", "hold", "apply", "discard")),
				InDoubt:  drain.Choice(strings.TrimPrefix(e.choice("TIEBREAK_IN_DOUBT", "auto", "hold", "apply", "discard"), "auto")),
				Receipts: drain.Receipts(e.choice("TIEBREAK_RECEIPTS", "auto", "always", "never")),
				MaxAge:   e.duration("TIEBREAK_MAX_AGE", drain.DefaultMaxAge, 87600*time.Hour),
			},
		},
	}
	containers := e.text("TIEBREAK_CONTAINERS")
	var err error
	s.endpoint, s.key, err = operator.EndpointAndKey(e.text("TIEBREAK_ENDPOINT"), e.text("TIEBREAK_KEY"), e.text("TIEBREAK_CONNECTION_STRING"))
	e.err = cmp.Or(e.err, err)
	e.refuseMisspelled()
	if s.endpoint == "" {
		e.fail("TIEBREAK_ENDPOINT", "is not set", "set it to the account's URI")
	}
	s.places = e.places("TIEBREAK_CONTAINERS", containers)
	return s, e.err
}

func (e *environment) fail(name, fault, fix string) {
	if e.err == nil {
		e.err = fmt.Errorf("the setting %s %s; %s", name, fault, fix)
	}
}

func (e *environment) text(name string) string {
	e.known = append(e.known, name)
	return e.values[name]
}

// choice returns the first of the choices for a setting that is absent.
func (e *environment) choice(name string, choices ...string) string {
	value := cmp.Or(strings.ToLower(e.text(name)), choices[0])
	if !slices.Contains(choices, value) {
		e.fail(name, "has a value that is not known", "use one of "+strings.Join(choices, ", "))
	}
	return value
}

func (e *environment) number(name string, absent, low, high int) int {
	n, err := strconv.Atoi(cmp.Or(e.text(name), strconv.Itoa(absent)))
	if err != nil || n < low || n > high {
		e.fail(name, "is not a whole number in range", fmt.Sprintf("give one from %d to %d", low, high))
	}
	return n
}

func (e *environment) duration(name string, absent, high time.Duration) time.Duration {
	d, err := time.ParseDuration(cmp.Or(e.text(name), absent.String()))
	if err != nil || d <= 0 || d > high {
		e.fail(name, "is not a length of time in range", fmt.Sprintf("write it like %s, above zero and at most %s", absent, high))
	}
	return d
}

// refuseMisspelled keeps TIEBREAK_DRYRUN from passing unnoticed.
func (e *environment) refuseMisspelled() {
	plain := func(name string) string {
		return strings.TrimSuffix(strings.NewReplacer("_", "", "-", "").Replace(strings.ToUpper(name)), "S")
	}
	for _, name := range slices.Sorted(maps.Keys(e.values)) {
		if i := slices.IndexFunc(e.known, func(known string) bool { return plain(known) == plain(name) }); i >= 0 && e.known[i] != name {
			e.fail(name, "is not known", "did you mean "+e.known[i]+"?")
		}
	}
}

// places reads "shop/carts=merge.js, shop/orders". A resolver's default name is CONTAINER.js.
func (e *environment) places(name, value string) (places []place) {
	const fix = "list DATABASE/CONTAINER=RESOLVER.js for each, with commas between"
	for n, part := range strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == '\n' }) {
		link, resolver, _ := strings.Cut(part, "=")
		database, container, _ := strings.Cut(link, "/")
		p := place{database: strings.TrimSpace(database), container: strings.TrimSpace(container)}
		p.resolver = cmp.Or(strings.TrimSpace(resolver), p.container+".js")
		switch {
		case p.database == "" || p.container == "" || !filepath.IsLocal(p.resolver) || !strings.HasSuffix(p.resolver, ".js"):
			e.fail(name, fmt.Sprintf("cannot be read at its part %d", n+1), fix)
		case slices.ContainsFunc(places, func(other place) bool { return other.database == p.database && other.container == p.container }):
			e.fail(name, fmt.Sprintf("repeats a container in its part %d", n+1), "list each once")
		}
		places = append(places, p)
	}
	if len(places) == 0 {
		e.fail(name, "is not set", fix)
	}
	return places
}
