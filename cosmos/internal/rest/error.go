package rest

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Error is a request that failed, or a setting with which none could succeed. It holds no secret.
type Error struct {
	Status    int // 0 if there was no answer.
	SubStatus int
	Message   string
	Fix       string
	Denied    bool // The credentials do not allow it, so other requests will fail too.

	unsent bool // It never left this machine.
	lost   bool // It, or its answer, was lost on the way.
	lapsed bool // A credential that has given tokens gives none now.
	delay  time.Duration
	cause  error
}

func (e *Error) Error() string {
	if e.Fix == "" {
		return e.Message
	}
	return e.Message + "; " + e.Fix
}

func (e *Error) Unwrap() error { return e.cause }

// Certain reports whether a write that failed in this way is known to have changed nothing.
func (e *Error) Certain() bool {
	return e.unsent || e.Status >= status.BadRequest && e.Status < status.InternalError && e.Status != status.Timeout
}

// Outage reports whether the fault lies with the account or the way to it, and not with the request.
func (e *Error) Outage() bool {
	switch e.Status {
	case status.Timeout, status.Gone, status.Throttled, status.RetryWith:
		return true
	case status.NotFound:
		return e.SubStatus != 0
	}
	return e.lost || e.lapsed || e.Status >= status.InternalError || e.hubMoved()
}

// NotFound reports whether the very resource that was asked for does not exist. With a substatus,
// 404 means something else: a replica that is behind, or a container that is gone.
func NotFound(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == status.NotFound && e.SubStatus == 0
}

// RangeGone reports whether the partition key range that a request named has been split or merged.
func RangeGone(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == status.Gone && (e.SubStatus == status.SubRangeGone || e.SubStatus == status.SubCompletingSplit)
}

func (e *Error) hubMoved() bool {
	return e.Status == status.Forbidden && (e.SubStatus == status.SubWriteForbidden || e.SubStatus == status.SubRegionRemoved)
}

func (e *Error) replicaBehind() bool {
	return e.Status == status.NotFound && e.SubStatus == status.SubSessionNotCaught
}

// explain words a refusal, given the service's own message.
func (e *Error) explain(said string, withKey bool) {
	code := fmt.Sprint(e.Status)
	if e.SubStatus != 0 {
		code += fmt.Sprint("/", e.SubStatus)
	}
	e.Message = strings.TrimSuffix(fmt.Sprintf("the account answered %s: %s", code, excerpt(said)), ": ")
	mentions := func(words string) bool { return strings.Contains(strings.ToLower(said), words) }
	switch {
	case e.Status == status.Unauthorized && withKey && mentions("local authorization is disabled"):
		e.Message, e.Fix = "the account does not accept keys (401)", "give no key, so that Entra ID is used"
	case e.Status == status.Unauthorized && withKey:
		e.Message, e.Fix = "the account refused the key (401)", "use this account's current primary or secondary key, not a read-only one"
	case e.Status == status.Unauthorized:
		e.Fix = "sign in to the Entra ID tenant that the account belongs to"
	case e.Status == status.Forbidden && e.SubStatus/100 == status.SubNotDataAction/100:
		e.Message = "the identity lacks a role: " + e.Message
		e.Fix = "assign it Cosmos DB Built-in Data Contributor with az cosmosdb sql role assignment create; even listing conflicts needs manageConflicts, which Data Reader lacks"
	case e.Status == status.Forbidden && mentions("firewall"):
		e.Fix = "allow this machine's address in the account's networking settings"
	case e.Status == status.Forbidden && mentions("current time"):
		e.Fix = "set this machine's clock"
	case e.Status == status.Throttled:
		e.Fix = "raise the container's throughput, or drain more slowly"
		return
	default:
		return
	}
	e.Denied = true
}

// excerpt keeps the start of a message on one line. The service appends pages of diagnostics.
func excerpt(text string) string {
	text, _, _ = strings.Cut(text, "ActivityId:")
	return fmt.Sprintf("%.400s", strings.Join(strings.Fields(text), " "))
}
