// Package partition is a transaction on one logical partition, with the service's status
// codes. Clients' writes, batches, stored procedures and resolvers all go through it.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package partition

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const ridAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+-"

// ridEncoding is base64 with - for /. Nothing assigns to it.
var ridEncoding = base64.NewEncoding(ridAlphabet)

// ChildKind is the top four bits of the counter in a child resource's rid.
type ChildKind uint64

// The kinds of resource that live in a container.
const (
	DocumentChild  ChildKind = 0
	ConflictChild  ChildKind = 4
	RangeChild     ChildKind = 5
	ProcedureChild ChildKind = 8
)

// Scope is a container that exists: its settings, and its resource id (rid) and links.
type Scope struct {
	account.Container
	rid  [8]byte
	self string
}

// NewScope gives a container the rid of the n-th container of the n-th database, both from 1.
func NewScope(c account.Container, database, container uint32) *Scope {
	var rid [8]byte
	binary.LittleEndian.PutUint32(rid[:], database)
	binary.BigEndian.PutUint32(rid[4:], 1<<31|container)
	return newScope(c, rid)
}

// ScopeWithRID gives a container the _rid that the service reported for it.
func ScopeWithRID(c account.Container, rid string) (*Scope, error) {
	raw, err := ridEncoding.DecodeString(rid)
	if err != nil || len(raw) != 8 {
		return nil, fmt.Errorf("%.40q is not a container's resource id", rid)
	}
	return newScope(c, [8]byte(raw)), nil
}

func newScope(c account.Container, rid [8]byte) *Scope {
	c.Policy = c.Policy.Normal()
	s := &Scope{Container: c, rid: rid}
	s.self = "dbs/" + s.DatabaseRID() + "/colls/" + s.RID() + "/"
	return s
}

// RID returns the container's _rid.
func (s *Scope) RID() string { return ridEncoding.EncodeToString(s.rid[:]) }

// DatabaseRID returns the _rid of the container's database.
func (s *Scope) DatabaseRID() string { return ridEncoding.EncodeToString(s.rid[:4]) }

// SelfLink returns the link by rid, which ends in a slash.
func (s *Scope) SelfLink() string { return s.self }

// NameLink returns the link by name, which does not end in a slash.
func (s *Scope) NameLink() string { return "dbs/" + s.Database + "/colls/" + s.ID }

// ChildRID returns the rid of a resource in the container.
func (s *Scope) ChildRID(kind ChildKind, counter uint64) string {
	var rid [16]byte
	copy(rid[:], s.rid[:])
	binary.LittleEndian.PutUint64(rid[8:], uint64(kind)<<60|counter)
	return ridEncoding.EncodeToString(rid[:])
}

// Mint issues the system properties of one region's writes.
type Mint struct {
	Region int    // Each region draws rids and etags from its own block.
	TS     int64  // The region's clock, in whole seconds since 1970.
	Serial uint64 // How many it has issued.
}

// Next returns a counter and an etag that no mint of another region, nor this one again, gives.
func (m *Mint) Next() (counter uint64, etag string) {
	m.Serial++
	text := []byte(`"00000000-0000-0000-0000-000000000000"`)
	hex := func(end int, n uint64, digits int) {
		for i := 1; i <= digits; i++ {
			text[end-i], n = "0123456789abcdef"[n&15], n>>4
		}
	}
	hex(9, m.Serial, 8)
	hex(14, m.Serial>>32, 4)
	hex(19, uint64(m.Region), 4)
	hex(33, uint64(m.TS), 8)
	return uint64(m.Region)<<40 | m.Serial, string(text)
}

// stamp adds system properties to content. An empty rid asks for a new one.
func (s *Scope) stamp(content item.Value, rid string, mint *Mint) (stored item.Value, itsRID, etag string) {
	counter, etag := mint.Next()
	if rid == "" {
		rid = s.ChildRID(DocumentChild, counter)
	}
	return content.Extend(
		item.Member{Name: "_rid", Value: item.FromString(rid)},
		item.Member{Name: "_self", Value: item.FromString(s.self + "docs/" + rid + "/")},
		item.Member{Name: "_etag", Value: item.FromString(etag)},
		item.Member{Name: "_attachments", Value: item.FromString("attachments/")},
		item.Member{Name: "_ts", Value: item.FromInt(mint.TS)},
	), rid, etag
}

// Error is a refusal, as the service would answer it.
type Error struct {
	Status    int
	SubStatus int
	Message   string
}

func (e *Error) Error() string { return fmt.Sprintf("%d: %s", e.Status, e.Message) }

func refuse(status int, format string, args ...any) *Error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// CheckItem returns an item's id, or the refusal that any write of it would meet.
func CheckItem(body item.Value) (string, *Error) {
	const idBytesMax = 1023
	id := body.Field("id").Text()
	switch {
	case body.Kind() != item.Object:
		return "", refuse(status.BadRequest, "an item must be a JSON object")
	case len(body.String()) > item.MaxBytes:
		return "", refuse(status.TooLarge, "the item is %d bytes, and the limit is 2 MB", len(body.String()))
	case body.TooDeep():
		return "", refuse(status.BadRequest, "the item is nested deeper than %d levels", item.MaxDepth)
	case id == "":
		return "", refuse(status.BadRequest, "an item needs an id that is a string and is not empty")
	case len(id) > idBytesMax || strings.ContainsAny(id, `/\`):
		return "", refuse(status.BadRequest, `the id %.60q has a / or \, or is over %d bytes`, id, idBytesMax)
	}
	return id, nil
}
