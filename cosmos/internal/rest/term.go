package rest

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Term is the time from one failover to the next, as the requests to one partition see it. Two
// things tell it: the hub's address, and the version in session tokens, which goes up at a failover
// and so shows a hub that has moved away and back. Its zero value takes those of the first answer.
// It is not safe for concurrent use.
type Term struct{ hub, version string }

// String names the term in a journal.
func (t *Term) String() string { return strings.TrimSuffix(t.hub+" "+t.version, " ") }

// HubOf returns a term that keeps to the hub of a named one, in whatever version its first answer has.
func HubOf(name string) Term {
	hub, _, _ := strings.Cut(name, " ")
	return Term{hub: hub}
}

// admits takes in what an answer shows, and reports whether that is of this term.
func (t *Term) admits(hub, version string) bool {
	if t.hub == "" || t.hub == hub && t.version == "" {
		t.hub, t.version = hub, version
	}
	return t.hub == hub && (t.version == version || version == "")
}

// versions remembers the version of each range's tokens, and when that was first seen.
type versions struct {
	mu      sync.Mutex
	byRange map[string]sighting
}

type sighting struct {
	version string
	first   time.Time
}

func (v *versions) firstSeen(rangeName, version string) time.Time {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byRange == nil {
		v.byRange = map[string]sighting{}
	}
	if v.byRange[rangeName].version != version {
		v.byRange[rangeName] = sighting{strings.Clone(version), time.Now()}
	}
	return v.byRange[rangeName].first
}

// sendToHub makes one try, and makes sure that a request with a term was answered by the hub of that term.
func (c *Client) sendToHub(ctx context.Context, account *Account, r Request) (Reply, error) {
	hub := account.hub.Host
	if r.Term != nil && r.Term.hub != "" && r.Term.hub != hub {
		return Reply{}, &Error{Message: drain.ErrNewTerm.Error(), unsent: true, cause: drain.ErrNewTerm}
	}
	reply, err := c.send(ctx, account.hub, account.tell(r))
	term := cmp.Or(r.Term, r.FirstTerm)
	if term == nil || err != nil && !NotFound(err) {
		return reply, err
	}
	rangeID, rest, _ := strings.Cut(reply.token, ":")
	version, _, isVector := strings.Cut(rest, "#")
	if !isVector {
		version = ""
	}
	// A former hub refuses writes, but still serves reads, with writes that the new hub may never
	// confirm. So a version that is new to this client sends it to ask who the hub is.
	if version != "" && term.version == "" {
		container := strings.Join(r.Path[:min(len(r.Path), 4)], "/")
		now, accountErr := c.accountSince(ctx, c.versions.firstSeen(container+"/"+rangeID, version))
		if accountErr != nil {
			return Reply{}, errors.Join(drain.ErrNewTerm, accountErr)
		}
		if now.hub.Host != hub {
			return Reply{}, &Error{Status: status.Forbidden, SubStatus: status.SubWriteForbidden, Message: hub + " is no longer the hub"}
		}
	}
	if !term.admits(hub, version) && r.Term != nil {
		return Reply{}, &Error{Message: drain.ErrNewTerm.Error(), cause: drain.ErrNewTerm}
	}
	return reply, err
}
