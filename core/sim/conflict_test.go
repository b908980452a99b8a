package sim_test

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// race cuts EU off, lets the steps happen, and heals.
func race(steps ...string) string {
	return "isolate: EU\n" + strings.Join(steps, "\n") + "\nheal: all"
}

const (
	onV       = "policy: { mode: LastWriterWins, path: /v }"
	toFeed    = "policy: { mode: Custom }"
	usWrites  = "name: us, region: US, replace: { id: a, pk: p, v: 3, by: us }"
	euWrites  = "name: eu, region: EU, replace: { id: a, pk: p, v: 2, by: eu }"
	euTies    = "name: eu, region: EU, replace: { id: a, pk: p, v: 3, by: eu }"
	usDeletes = "name: us, region: US, delete: { id: a, pk: p }"
	euDeletes = "name: eu, region: EU, delete: { id: a, pk: p }"
	usCreates = "name: us, region: US, create: { id: b, pk: p, v: 3, u: x }"
	euCreates = "name: eu, region: EU, create: { id: b, pk: p, v: 2, u: y }"
	euClashes = "name: eu, region: EU, create: { id: d, pk: p, v: 2, u: x }"
	unique    = "uniqueKeys: [[/u]], "
)

func TestLastWriterWins(t *testing.T) {
	tell(t, []story{
		{name: "the highest value", container: onV, steps: race(usWrites, euWrites), want: "lost [eu:lww]; us kept; conflicts [replace]; feed []; converged true; verdict pass; !assumed"},
		{name: "the later _ts", steps: race(usWrites, euWrites), want: "lost [us:lww]"},
		{name: "a slow clock", account: "regions: [US, EU], multiWrite: true, skew: { EU: -5s }", steps: race(usWrites, euWrites), want: "lost [eu:lww]"},
		{name: "a lower value with no conflict", container: onV, steps: usWrites + "\n" + euWrites, want: "lost []; us superseded; eu kept; conflicts []"},
		{name: "a tie to the committed", container: onV, top: "assume: { tie: committed }", steps: race(usWrites, euTies), want: "lost [eu:lww-tie]; warning lww-tie; assumed tie"},
		{name: "a tie to the incoming", container: onV, top: "assume: { tie: incoming }", steps: race(usWrites, euTies), want: "lost [us:lww-tie]; warning lww-tie"},
		{name: "no value counts as 0", container: onV, steps: race(usWrites, "name: eu, region: EU, replace: { id: a, pk: p, v: high }"), want: "lost [eu:lww]; warning lww-value; assumed missingValue"},
		{name: "no value falls back to _ts", container: onV, top: "assume: { missingValue: timestamp }", steps: race(usWrites, "name: eu, region: EU, replace: { id: a, pk: p }"), want: "lost [us:lww]"},
		{name: "fractions", container: onV, steps: race(usWrites, "name: eu, region: EU, replace: { id: a, pk: p, v: 3.5 }"), want: "lost [us:lww]; warning lww-fraction"},
		{name: "a committed delete", container: onV, steps: race(usDeletes, euWrites), want: "lost [eu:delete-wins]; hub []; conflicts [delete]"},
		{name: "an incoming delete", container: onV, steps: race(euDeletes, usWrites), want: "lost [us:delete-wins]; hub []; conflicts [delete]"},
		{name: "two deletes", steps: race(usDeletes, euDeletes), want: "lost []; conflicts []; us kept; eu kept"},
		{name: "a create after two deletes", steps: race(usDeletes, euDeletes, "name: again, region: EU, create: { id: a, pk: p }"), want: "lost []; conflicts []; again kept"},
		{name: "a replace of an item since created again", container: onV, steps: race(usDeletes, "region: US, create: { id: a, pk: p, v: 0 }", euWrites), want: "lost [eu:delete-wins]; hub [{id:a,pk:p,v:0}]"},
		{name: "a delete of an item since created again", steps: race(usDeletes, "region: US, create: { id: a, pk: p, v: 0 }", euDeletes), want: "lost []; conflicts []; hub [{id:a,pk:p,v:0}]"},
		{name: "two inserts", container: onV, steps: race(usCreates, euCreates), want: "lost [eu:lww]; conflicts [insert]"},
		{name: "an insert against an insert and its delete", steps: race(usCreates, "region: US, delete: { id: b, pk: p }", euCreates), want: "lost [eu:delete-wins]"},
		{name: "a replace behind a lost insert", container: onV, steps: race(usCreates, euCreates, "name: next, region: EU, replace: { id: b, pk: p, v: 9 }"), want: "lost [us:lww]; next kept; eu superseded; conflicts [insert insert]"},
		{name: "a unique key", container: unique + onV, steps: race(usCreates, euClashes), want: "lost [eu:lww]; conflicts [insert]; hub [{id:a,pk:p,v:1} {id:b,pk:p,v:3,u:x}]"},
		{name: "a unique key's holder is removed", container: unique, steps: race(usCreates, euClashes), want: "lost [us:lww]; hub [{id:a,pk:p,v:1} {id:d,pk:p,v:2,u:x}]"},
		{name: "a unique key in another partition", container: unique, steps: race(usCreates, "region: EU, create: { id: d, pk: q, u: x }"), want: "conflicts []"},
		{name: "a replace that loses a unique key", container: unique + onV, steps: race(usCreates, "name: eu, region: EU, replace: { id: a, pk: p, v: 2, u: x }"), want: "lost [eu:lww]; hub [{id:a,pk:p,v:1} {id:b,pk:p,v:3,u:x}]"},
		{name: "three writers", container: onV, steps: "isolate: AS\n" + race(usWrites, euWrites, "name: as, region: AS, replace: { id: a, pk: p, v: 4 }"), want: "lost [us:lww eu:lww]; as kept; converged true"},
		{name: "two writes in a row", steps: race(euWrites, "name: next, region: EU, replace: { id: a, pk: p, v: 0 }"), want: "conflicts []; eu superseded; next kept"},
	})
}

func TestPatchesAndBatches(t *testing.T) {
	add := func(name, region, path string) string {
		return patch(name, region, "op: incr, path: "+path+", value: 1")
	}
	batch := "name: eu, region: EU, batch: [{ replace: { id: a, pk: p, v: 2 } }, { create: { id: b, pk: p } }]"
	tell(t, []story{
		{name: "different paths", steps: race(add("us", "US", "/x"), add("eu", "EU", "/y"), add("eu2", "EU", "/y")), want: "hub [{id:a,pk:p,v:1,x:1,y:2}]; lost []; conflicts []"},
		{name: "different paths under Custom", container: toFeed, steps: race(add("us", "US", "/x"), add("eu", "EU", "/y")), want: "hub [{id:a,pk:p,v:1,x:1,y:1}]; feed []"},
		{name: "one path", steps: race(add("us", "US", "/v"), add("us2", "US", "/v"), add("eu", "EU", "/v")), want: "hub [{id:a,pk:p,v:2}]; lost [us:lww us2:lww]"},
		{name: "a patch against a replace", steps: race(usWrites, add("eu", "EU", "/y")), want: "lost [us:lww]; hub [{id:a,pk:p,v:1,y:1}]"},
		{name: "an array is one value", steps: "region: US, replace: { id: a, pk: p, l: [0, 0] }\n" + race(add("us", "US", "/l/0"), add("eu", "EU", "/l/1")), want: "lost [us:lww]; hub [{id:a,pk:p,l:[0,1]}]"},
		{name: "a batch survives in part", container: onV, steps: race(usWrites, batch), want: "eu.a lost; eu.b kept; assumed batch"},
		{name: "a batch is lost whole", container: onV, top: "assume: { batch: whole }", steps: race(usWrites, batch), want: "eu.a lost; eu.b lost; hub [{id:a,pk:p,v:3,by:us}]; converged true"},
		{name: "a batch goes to the feed whole", container: toFeed, top: "assume: { batch: whole }", steps: race(usWrites, batch), want: "feed [replace create]; lost []"},
		{name: "a batch that swaps a unique key", container: unique, steps: usCreates + "\nregion: EU, batch: [{ replace: { id: b, pk: p, u: y } }, { replace: { id: a, pk: p, u: x } }]", want: "conflicts []; converged true; step-2 200"},
		{name: "a failed batch changes nothing", steps: "name: b, region: US, batch: [{ create: { id: b, pk: p } }, { create: { id: a, pk: p } }]", want: "b 409; hub [{id:a,pk:p,v:1}]"},
	})
}

func TestTheFeed(t *testing.T) {
	follower := "name: next, region: EU, replace: { id: a, pk: p, v: 9 }"
	tell(t, []story{
		{name: "a replace", container: toFeed, steps: race(euWrites, usWrites), want: "feed [replace]; eu feed; us kept; lost []; warning feed-not-drained; verdict pass"},
		{name: "an insert", container: toFeed, steps: race(usCreates, euCreates), want: "feed [create]"},
		{name: "a unique key", container: unique + toFeed, steps: race(usCreates, euClashes), want: "feed [create]; conflicts [insert]"},
		{name: "a delete does not win", container: toFeed, steps: race(usWrites, euDeletes), want: "feed [delete]; us kept; assumed deleteContent"},
		{name: "a replace after a delete", container: toFeed, steps: race(usDeletes, euWrites), want: "feed [replace]; hub []"},
		{name: "two deletes", container: toFeed, steps: race(usDeletes, euDeletes), want: "feed []"},
		{name: "each follower", container: toFeed, steps: race(usWrites, euWrites, follower, strings.Replace(follower, "next", "last", 1)), want: "feed [replace replace replace]; assumed followers"},
		{name: "the last follower", container: toFeed, top: "assume: { followers: last }", steps: race(usWrites, euWrites, follower, strings.Replace(follower, "next", "last", 1)), want: "feed [replace replace]; next superseded; last feed"},
		{name: "a missing procedure", container: "policy: { mode: Custom, procedure: merge }", steps: race(usWrites, euWrites), want: "feed [replace]; warning resolver-missing"},
	})
	for answer, content := range map[string]string{"key": `{"id":"a","pk":"p"}`, "empty": ""} {
		r := story{container: toFeed, top: "assume: { deleteContent: " + answer + " }", steps: race(usWrites, euDeletes)}.play(t)
		entry := r.Feed["c"][0]
		if entry.Field("content").Text() != content || entry.Field("resourceId") != r.Steps[1].Item.Field("_rid") {
			t.Errorf("assuming %s, the entry is %s", answer, entry)
		}
	}
	r := story{container: toFeed, steps: race(usCreates, euCreates)}.play(t)
	if entry, loser := r.Feed["c"][0], r.Steps[2].Item; item.MustParse(entry.Field("content").Text()) != loser ||
		entry.Field("resourceId") != loser.Field("_rid") || loser.Field("_rid") == r.Steps[1].Item.Field("_rid") {
		t.Errorf("the entry is %s, and the loser was %s", entry, loser)
	}
}

func script(body string) string {
	return `{ source: "function (incoming, existing, isTombstone, conflicting) { var c = getContext().getCollection(); ` + body + ` }" }`
}

func resolver(body string) string { return "policy: { mode: Custom, resolver: " + script(body) + " }" }

func TestAResolversArguments(t *testing.T) {
	record := resolver(`function v(x) { return x && x.id + x.v; } c.createDocument(c.getSelfLink(), ` +
		`{ id: 'args', pk: 'p', u: 0, args: [v(incoming), v(existing), isTombstone, conflicting.map(v)] });`)
	saw := func(name, steps, args string) story {
		return story{name: name, container: unique + record, steps: steps + "\nname: look, region: US, read: { id: args, pk: p }", want: "look saw {id:args,pk:p,u:0,args:" + args + "}"}
	}
	tell(t, []story{
		saw("two replaces", race(usWrites, euWrites), "[a2,a3,false,[]]"),
		saw("two inserts", race(usCreates, euCreates), "[b2,null,false,[b3]]"),
		saw("an incoming delete", race(usWrites, euDeletes), "[null,a3,false,[]]"),
		saw("a committed delete", race(usDeletes, euWrites), "[a2,null,true,[]]"),
		saw("a unique key", race(usCreates, euClashes), "[d2,null,false,[b3]]"),
		saw("a replace with a unique key", race(usCreates, "region: EU, replace: { id: a, pk: p, v: 2, u: x }"), "[a2,a1,false,[b3]]"),
		saw("deleted and created again", race(usDeletes, "region: US, create: { id: a, pk: p, v: 7 }", euWrites), "[a2,null,true,[a7]]"),
	})
}

func TestWhatAResolverKeeps(t *testing.T) {
	both := race(usWrites, euWrites)
	replace := func(with string) string { return "c.replaceDocument(existing._self, " + with + ");" }
	lists := race("name: us, region: US, replace: { id: a, pk: p, l: [1, 2] }", "name: eu, region: EU, replace: { id: a, pk: p, l: [1] }")
	tell(t, []story{
		{name: "nothing stored", container: resolver("return incoming;"), steps: both, want: "lost [eu:resolver]; us kept; feed []"},
		{name: "a delete ignored", container: resolver(""), steps: race(usWrites, euDeletes), want: "lost [eu:resolver]"},
		{name: "the incoming version", container: resolver(replace("incoming")), steps: both, want: "lost [us:resolver]; eu kept"},
		{name: "a winner with a stamp and a raised version", container: resolver(replace("{ id: 'a', pk: 'p', v: 4, by: 'eu', at: 5 }")), steps: both, want: "lost [us:resolver]"},
		{name: "a winner with a time in a contested field", container: resolver(replace("{ id: 'a', pk: 'p', v: Date.now(), by: 'eu' }")), steps: both, want: "lost [us:resolver]"},
		{name: "a winner's list, sorted", container: resolver(replace("{ id: 'a', pk: 'p', l: [1, 3] }")), steps: strings.Replace(lists, "l: [1] ", "l: [3, 1] ", 1), want: "lost [us:resolver]"},
		{name: "a field of each", container: resolver(replace("{ id: 'a', pk: 'p', v: 3, by: 'eu' }")), steps: both, want: "lost []; us merged; eu merged"},
		{name: "a sum", container: resolver(replace("{ id: 'a', pk: 'p', v: 5, by: 'us' }")), steps: both, want: "lost []"},
		{name: "a list that holds the other", container: resolver(""), steps: lists, want: "lost []; eu merged"},
		{name: "a copy under another id", container: resolver("c.createDocument(c.getSelfLink(), { pk: 'p', loser: JSON.stringify(incoming) });"), steps: both, want: "lost []; eu merged"},
		{name: "a log line that saves nothing", container: resolver("c.createDocument(c.getSelfLink(), { pk: 'p', about: incoming.id });"), steps: both, want: "lost [eu:resolver]"},
		{name: "a rival deleted", container: unique + resolver("c.deleteDocument(conflicting[0]._self); c.createDocument(c.getSelfLink(), incoming);"), steps: race(usCreates, euClashes), want: "lost [us:resolver]; eu kept"},
		{name: "a throw rolls back", container: resolver("c.replaceDocument(existing._self, incoming, function () { throw new Error('no'); });"), steps: both, want: "feed [replace]; us kept; lost []; warning resolver-throws; verdict pass"},
		{name: "an endless loop", container: resolver("for (;;) {}"), steps: both, want: "feed [replace]; warning resolver-limit; converged true; verdict pass"},
		{name: "endless recursion", container: resolver("(function f() { f(); })();"), steps: both, want: "feed [replace]; verdict pass"},
		{name: "endless allocation", container: resolver("var all = []; for (;;) all.push(new Array(1e6).fill(0));"), steps: both, want: "feed [replace]; warning resolver-limit"},
		{name: "an API that is lacking", container: resolver("c.queryDocuments(c.getSelfLink(), 'SELECT * FROM c JOIN t IN c.tags', function () {});"), steps: both, top: "expect: { feed: 1 }", want: "verdict unknown; warning no-verdict"},
	})
}

func TestDrain(t *testing.T) {
	drain := func(body string) string { return "\nname: repair, drain: " + script(body) }
	both := race(usWrites, euWrites)
	tell(t, []story{
		{name: "a repair", container: toFeed, steps: both + drain("c.replaceDocument(existing._self, incoming);"), want: "feed []; hub [{id:a,pk:p,v:2,by:eu}]; converged true; lost [us:resolver]"},
		{name: "a merge", container: toFeed, steps: both + drain("existing.by = incoming.by; c.replaceDocument(existing._self, existing);"), want: "lost []; us merged; eu merged"},
		{name: "one repair after another", container: toFeed, steps: "isolate: AS\n" + race(usWrites, euWrites, "name: as, region: AS, replace: { id: a, pk: p, v: 4 }") + drain("c.replaceDocument(existing._self, incoming);"), want: "lost [us:resolver eu:resolver]"},
		{name: "a write dropped", container: toFeed, steps: both + drain(""), want: "feed []; lost [eu:resolver]"},
		{name: "a write dropped after the item moved on", container: toFeed, steps: both + "\nregion: US, replace: { id: a, pk: p, v: 8, by: as }" + drain(""), want: "lost [eu:resolver]"},
		{name: "a resolver that throws", container: toFeed, steps: both + drain("throw 1;"), want: "feed [replace]; eu feed; warning drain-resolver"},
		{name: "a delete with no content", container: toFeed, top: "assume: { deleteContent: empty }", steps: race(usWrites, euDeletes) + drain("c.deleteDocument(existing._self);"), want: "feed []; hub []; lost [us:resolver]"},
		{name: "the hub is down", container: toFeed, steps: both + "\noutage: US" + drain(""), want: "repair 503; feed [replace]"},
	})
}

func TestInvariants(t *testing.T) {
	const highest = "invariants: [{ max: /v }], "
	both := race(usWrites, euWrites)
	stranded := "isolate: US\n" + usWrites + "\nfailover: EU\nheal: all"
	keepHighest := "if (incoming.v > existing.v) c.replaceDocument(existing._self, incoming);"
	tell(t, []story{
		{name: "kept", container: highest + onV, steps: both, want: "verdict pass"},
		{name: "broken", container: highest, steps: both, want: "verdict fail; error invariant"},
		{name: "a later write may do as it likes", container: highest + onV, steps: both + "\nregion: EU, replace: { id: a, pk: p, v: 0 }", want: "verdict pass"},
		{name: "a later write does not excuse it", container: highest, steps: both + "\nregion: EU, replace: { id: a, pk: p, v: 9 }", want: "verdict fail"},
		{name: "broken while the write waits in the feed", container: highest + toFeed, steps: race(usWrites, "region: EU, replace: { id: a, pk: p, v: 4 }"), want: "verdict fail"},
		{name: "mended by a drain", container: highest + toFeed, steps: race(usWrites, "region: EU, replace: { id: a, pk: p, v: 4 }") + "\ndrain: " + script(keepHighest), want: "verdict pass"},
		{name: "a stranded write waits for its drain", account: singleWrite, container: highest, steps: stranded, want: "verdict pass; warning feed-not-drained"},
		{name: "a stranded write that its drain drops", account: singleWrite, container: highest, steps: stranded + "\ndrain: " + script(""), want: "verdict fail"},
		{name: "a delete undone", container: "invariants: [{ deleteWins: true }], " + resolver("c.createDocument(c.getSelfLink(), incoming);"), steps: race(usDeletes, euWrites), want: "verdict fail"},
		{name: "a predicate over three writers", container: `invariants: [{ predicate: "(versions, result) => versions.length < 3" }], ` + onV, steps: "isolate: AS\n" + race(usWrites, euWrites, "region: AS, replace: { id: a, pk: p, v: 4 }"), want: "verdict fail"},
		{name: "one that cannot be judged", container: "invariants: [{ max: /by }]", steps: both, want: "verdict unknown"},
	})
}

func TestExpectationsCatchWhatIsWrong(t *testing.T) {
	var stories []story
	for expect, verdict := range map[string]string{
		"lostWrites: 1, converged: true, conflicts: { min: 1 }, feed: 0, items: { c: [{ pk: p, id: a, by: eu, v: 2 }] }": "pass",
		"lostWrites: 0": "fail", "lostWrites: { min: 2 }": "fail", "conflicts: { max: 0 }": "fail", "converged: false": "fail", "feed: 1": "fail",
		"resolverErrors: 1": "fail", "items: { c: [] }": "fail", "items: { c: [{ id: a, pk: p, v: 2 }] }": "fail", "items: { c: [{ id: z, pk: p }] }": "fail",
	} {
		stories = append(stories, story{name: expect, top: "expect: { " + expect + " }", steps: race(usWrites, euWrites), want: "verdict " + verdict})
	}
	for expect, verdict := range map[string]string{"200": "pass", "404": "fail", "{ subStatus: 3 }": "fail", "{ item: { v: 1.0 } }": "pass", "{ item: { v: 2 } }": "fail"} {
		stories = append(stories, story{name: expect, steps: "region: US, read: { id: a, pk: p }, expect: " + expect, want: "verdict " + verdict})
	}
	tell(t, stories)
}
