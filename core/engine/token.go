package engine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// token is the session token of one physical partition: range:version#global#region=local...
// The global LSN counts the hub's log, and each local one a satellite's own transactions.
type token struct {
	rangeID string
	version int64 // Rises with each change of topology.
	global  uint64
	parts   []tokenPart
}

type tokenPart struct{ regionID, local uint64 } // A region's id is its place from 1.

func (t token) String() string {
	text := append(append(make([]byte, 0, 64), t.rangeID...), ':')
	text = append(strconv.AppendInt(text, t.version, 10), '#')
	text = strconv.AppendUint(text, t.global, 10)
	for _, part := range t.parts {
		text = strconv.AppendUint(append(text, '#'), part.regionID, 10)
		text = strconv.AppendUint(append(text, '='), part.local, 10)
	}
	return string(text)
}

// tokenRoom is where a token's parts go, so that reading one, which every request does, allocates nothing.
type tokenRoom [8]tokenPart

func parseToken(text string, room *tokenRoom) (t token, ok bool) {
	t.parts = room[:0]
	var errs [2]error
	t.rangeID, text, _ = strings.Cut(strings.TrimSpace(text), ":")
	version, text, _ := strings.Cut(text, "#")
	global, text, more := strings.Cut(text, "#")
	t.version, errs[0] = strconv.ParseInt(version, 10, 64)
	t.global, errs[1] = strconv.ParseUint(global, 10, 64)
	for more && errs[0] == nil && errs[1] == nil {
		var part tokenPart
		var pair string
		pair, text, more = strings.Cut(text, "#")
		id, local, _ := strings.Cut(pair, "=")
		part.regionID, errs[0] = strconv.ParseUint(id, 10, 16)
		part.local, errs[1] = strconv.ParseUint(local, 10, 64)
		t.parts = append(t.parts, part)
	}
	return t, t.rangeID != "" && errs[0] == nil && errs[1] == nil
}

// MergeTokens joins two tokens of one physical partition as the .NET SDK does: the greater of
// each part, and across versions the newer one's global LSN and set of regions.
func MergeTokens(a, b string) string {
	var rooms [2]tokenRoom
	older, okA := parseToken(a, &rooms[0])
	newer, okB := parseToken(b, &rooms[1])
	switch {
	case !okB:
		return a
	case !okA:
		return b
	case older.version > newer.version:
		older, newer = newer, older
	case older.version == newer.version:
		newer.global = max(newer.global, older.global)
	}
	for i, part := range newer.parts {
		for _, other := range older.parts {
			if other.regionID == part.regionID {
				newer.parts[i].local = max(part.local, other.local)
			}
		}
	}
	return newer.String()
}

// tokenVersion starts where the service's tokens are seen to.
func (e *Engine) tokenVersion() int64 {
	if e.config.Account.MultiWrite {
		return int64(e.epoch) + 1
	}
	return int64(e.epoch) - 1
}

func (e *Engine) token(r *Range, st *site, p position) string {
	t := token{rangeID: r.ID, version: e.tokenVersion(), global: p.global, parts: make([]tokenPart, 0, 8)}
	for region := range e.regions {
		if e.config.Account.MultiWrite && region != e.hub && !e.regions[region].Removed {
			t.parts = append(t.parts, tokenPart{uint64(region) + 1, st.local(p, region)})
		}
	}
	return t.String()
}

// fork is a failover that cut entries off the log.
type fork struct {
	version int64    // The last version of tokens that can name them.
	cut     uint64   // The last entry that was kept.
	locals  []uint64 // Of the last entry that was not.
}

// demand is how far a replica must have come to serve a session.
type demand struct {
	global uint64
	parts  []tokenPart
	dead   bool // It names a write that a failover lost, and can never be met.
}

// demandOf reads the tokens that are bound to a range. Those of other ranges ask nothing of it.
func (e *Engine) demandOf(r *Range, header string) (demand, *partition.Error) {
	var d demand
	if header == "" {
		return d, nil
	}
	for text := range strings.SplitSeq(header, ",") {
		var room tokenRoom
		t, ok := parseToken(text, &room)
		if !ok {
			return d, refuse(status.BadRequest, 0, "%.80q is not a session token", text)
		}
		if t.rangeID != r.ID && !slices.Contains(r.Parents, t.rangeID) {
			continue
		}
		d.dead = d.dead || t.version > e.tokenVersion()
		for _, f := range r.shard.forks {
			if t.version > f.version || t.global <= f.cut {
				continue
			}
			// With several write regions, what was cut off comes back as their tentative writes.
			t.global, d.dead = f.cut, d.dead || !e.config.Account.MultiWrite
			for region, local := range f.locals {
				t.parts = append(t.parts, tokenPart{uint64(region) + 1, local})
			}
		}
		d.global = max(d.global, t.global)
		d.parts = append(d.parts, slices.DeleteFunc(t.parts, func(p tokenPart) bool {
			return p.regionID == 0 || p.regionID > uint64(len(e.regions)) || e.regions[p.regionID-1].Removed
		})...)
	}
	return d, nil
}

func (d demand) metBy(st *site, p position) bool {
	behind := func(part tokenPart) bool { return st.local(p, int(part.regionID)-1) < part.local }
	return !d.dead && p.global >= d.global && !slices.ContainsFunc(d.parts, behind)
}

func (e *Engine) behind(st *site, d demand) *partition.Error {
	if d.dead {
		return refuse(status.NotFound, status.SubSessionNotCaught, "the session token names a write that the account no longer has")
	}
	return refuse(status.NotFound, status.SubSessionNotCaught, "%s has not caught up with the session token", e.regions[st.region].Name)
}
