// Package monitor serves the Prometheus metrics and the health of a drain that watches.
// It is a package of its own so that the Functions app does not link the Prometheus library.
package monitor

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

// failedPassesMax is how many passes in a row must fail for health to go bad. One or two are a blip.
const failedPassesMax = 3

// unlisted is the reason of the held entries that a report counts and does not describe.
const unlisted drain.Reason = "unlisted"

// Monitor is safe for concurrent use.
type Monitor struct {
	mu    sync.Mutex
	feeds []*Feed
}

// Feed is what the passes over one container have come to.
type Feed struct {
	monitor             *Monitor
	database, container string

	resolved, discarded, requests int
	ru                            float64
	passes, errors, errorsInARow  int
	lastGood                      time.Time

	counted bool // The feed has been listed whole at least once, so the next three are known.
	depth   int
	oldest  time.Time
	held    map[drain.Reason]int
}

// Add starts to report on a container. Each may be added once.
func (m *Monitor) Add(database, container string) *Feed {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := &Feed{monitor: m, database: database, container: container, held: map[drain.Reason]int{}}
	m.feeds = append(m.feeds, f)
	return f
}

// Record takes in one pass.
func (f *Feed) Record(s operator.Summary) {
	f.monitor.mu.Lock()
	defer f.monitor.mu.Unlock()
	f.passes++
	f.requests += s.Requests
	f.ru += s.RU
	if !s.DryRun { // Each pass of a dry run would count the same entries again.
		f.resolved += s.Resolved
		f.discarded += s.Discarded
	}
	if isGood(s) {
		f.errorsInARow, f.lastGood = 0, time.Now()
	} else {
		f.errors++
		f.errorsInARow++
	}
	// A feed that could not be read must not look empty, so it keeps its last figures.
	if !s.Counted {
		return
	}
	f.counted, f.depth, f.oldest = true, s.Depth, s.Oldest
	for reason := range f.held {
		f.held[reason] = 0 // Not deleted, so that a graph comes down to 0.
	}
	for _, failure := range s.Failures {
		f.held[failure.Reason]++
	}
	if more := s.Failed - len(s.Failures); more > 0 {
		f.held[unlisted] = more
	}
}

// isGood reports whether a pass could do its work. An entry that is held for a person to look at does
// not count against it, but a pass in which the service let no repair through does.
func isGood(s operator.Summary) bool {
	isUnavailable := func(f operator.Failure) bool { return f.Reason == drain.Unavailable }
	isBlocked := s.Resolved == 0 && slices.ContainsFunc(s.Failures, isUnavailable)
	return s.Error == "" && !s.Refused && s.Counted && !isBlocked
}

// Handler serves /metrics and /healthz.
func (m *Monitor) Handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(m.collect))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", m.serveHealth)
	return mux
}

// serveHealth gives no error's text, since the route asks for no credentials.
func (m *Monitor) serveHealth(w http.ResponseWriter, _ *http.Request) {
	var failing []string
	m.mu.Lock()
	for _, f := range m.feeds {
		if f.errorsInARow >= failedPassesMax {
			failing = append(failing, fmt.Sprintf("%q: the last %d passes failed", f.database+"/"+f.container, f.errorsInARow))
		}
	}
	m.mu.Unlock()
	if len(failing) > 0 {
		http.Error(w, strings.Join(failing, "\n"), http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}

func (m *Monitor) collect(out chan<- prometheus.Metric) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, f := range m.feeds {
		f.collect(out)
	}
}

func (f *Feed) collect(out chan<- prometheus.Metric) {
	const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
	// The library escapes a label, but refuses one that is not UTF-8.
	labels := prometheus.Labels{"database": strings.ToValidUTF8(f.database, "\ufffd"), "container": strings.ToValidUTF8(f.container, "\ufffd")}
	send := func(name string, kind prometheus.ValueType, value float64, help string) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), kind, value)
	}
	send("tiebreak_resolved_total", counter, float64(f.resolved), "Entries resolved and deleted.")
	send("tiebreak_discarded_total", counter, float64(f.discarded), "Resolved entries of which nothing was kept.")
	send("tiebreak_passes_total", counter, float64(f.passes), "Passes, good or failed.")
	send("tiebreak_pass_errors_total", counter, float64(f.errors), "Passes that failed.")
	send("tiebreak_requests_total", counter, float64(f.requests), "Requests sent by passes.")
	send("tiebreak_request_units_total", counter, f.ru, "Request units spent by passes.")
	var lastGood, age float64
	if !f.lastGood.IsZero() {
		lastGood = float64(f.lastGood.UnixMilli()) / 1000
	}
	send("tiebreak_last_good_pass_timestamp_seconds", gauge, lastGood, "When the last good pass ended, or 0.")
	if !f.counted {
		return
	}
	if !f.oldest.IsZero() {
		age = max(time.Since(f.oldest).Seconds(), 0)
	}
	send("tiebreak_feed_depth", gauge, float64(f.depth), "Entries in the conflicts feed when it was last counted.")
	send("tiebreak_oldest_entry_age_seconds", gauge, age, "Age of the oldest of those entries, or 0.")
	held := prometheus.NewDesc("tiebreak_held_entries", "Entries that the last pass had to leave.", []string{"reason"}, labels)
	for reason, entries := range f.held {
		out <- prometheus.MustNewConstMetric(held, gauge, float64(entries), string(reason))
	}
}
