// Package markers makes random scenarios in which each write leaves a marker of its own, so that
// a test can tell from the final items alone whose data is gone.
package markers

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

//go:embed resolver.js
var resolverSource string

var (
	pattern         = regexp.MustCompile(`"mark-\d+"`)
	settingsPattern = regexp.MustCompile(`\{ salt: .*\}`)
)

// In lists the markers in some JSON text.
func In(text string) []string { return pattern.FindAllString(text, -1) }

// ReadBefore names the step that reads what a write is made on. The write sends that read's etag.
func ReadBefore(write string) string { return "read-" + write }

type object = map[string]any

var regions = []string{"East US 2", "West Europe", "Southeast Asia"}

type maker struct {
	*rand.Rand
	steps  []object
	now    int   // In milliseconds.
	gaps   []int // Between steps.
	marks  int
	unique bool
}

func pick[T any](m *maker, choices ...T) T { return choices[m.IntN(len(choices))] }

// Scenario returns a scenario as JSON. With apart, its steps are so far apart that the network's
// delays do not decide what they see.
func Scenario(seed uint64, apart bool) string {
	m := &maker{Rand: rand.New(rand.NewPCG(seed, 14)), gaps: []int{20, 20, 60, 200, 1100}}
	if apart {
		m.gaps = []int{1000}
	}
	m.unique = m.IntN(5) == 0
	container := object{"id": "c", "partitionKey": "/pk", "items": []object{m.item("a"), m.item("b")}}
	if m.unique {
		container["uniqueKeys"] = [][]string{{"/code"}}
	}
	switch m.IntN(6) {
	case 0: // Last writer wins.
	case 1, 2:
		container["policy"] = object{"mode": "Custom"}
	default:
		container["policy"] = object{"mode": "Custom", "resolver": m.resolver(true)}
	}
	for range 8 + m.IntN(25) {
		switch n := m.IntN(20); {
		case n < 5:
			m.fault()
		case n < 6:
			m.drain()
		default:
			m.write()
		}
	}
	m.end()
	text, _ := json.Marshal(object{
		"seed": seed, "account": object{"regions": regions, "multiWrite": m.IntN(10) > 0}, "containers": []object{container}, "steps": m.steps,
		"assume": object{
			"batch": pick(m, "itemByItem", "whole"), "followers": pick(m, "each", "each", "last"), "stranded": pick(m, "policy", "policy", "feed"),
			"patchClash": pick(m, "byPath", "whole"), "uniqueKey": pick(m, "removeLoser", "keepCommitted"),
		},
	})
	return string(text)
}

func (m *maker) mark() string {
	m.marks++
	return fmt.Sprint("mark-", m.marks)
}

func (m *maker) item(id string) object {
	return object{
		"id": id, "pk": "p", "code": id, "list": []string{m.mark()}, "rows": []object{{"key": m.mark(), "n": 1}},
		"deep": object{"first": m.mark(), "deeper": object{}},
	}
}

func (m *maker) add(step object) {
	step["at"] = fmt.Sprint(m.now, "ms")
	m.steps = append(m.steps, step)
}

func (m *maker) wait() { m.now += pick(m, m.gaps...) }

// resolver keeps, drops and erases at random. Its chance comes from the items, so that it does
// the same wherever it runs.
func (m *maker) resolver(mayThrow bool) object {
	settings, _ := json.Marshal(object{
		"salt": m.IntN(1000), "drop": pick(m, 0, 0.05, 0.3), "choose": pick(m, 0, 0.2, 1), "remove": pick(m, 0, 0, 0.15),
		"fail": map[bool]float64{true: pick(m, 0, 0.3)}[mayThrow],
	})
	return object{"source": settingsPattern.ReplaceAllLiteralString(resolverSource, string(settings))}
}

func (m *maker) drain() {
	m.wait()
	m.add(object{"drain": m.resolver(false), "stale": "apply"})
}

func (m *maker) fault() {
	m.wait()
	i := m.IntN(len(regions))
	region, other := regions[i], regions[(i+1+m.IntN(2))%len(regions)]
	m.add(pick(m,
		object{"isolate": region}, object{"isolate": region}, object{"isolate": region}, object{"cut": object{"from": region, "to": other}},
		object{"heal": "all"}, object{"heal": region}, object{"outage": region}, object{"recover": region},
		object{"failover": region}, object{"failover": region, "kind": "forced"},
	))
}

// end mends the faults and drains the feed. Now and then a region is lost for good first.
func (m *maker) end() {
	lost := pick(m, "", "", "", "", "", pick(m, regions...))
	m.now += 1000
	if lost != "" {
		m.add(object{"removeRegion": lost})
	}
	for _, region := range regions {
		m.now += 1000
		m.add(object{"recover": region})
		m.add(object{"heal": region})
	}
	m.now += 60_000
	m.drain()
}

// write is a read in one region, and then a write there that is made on what it read.
func (m *maker) write() {
	m.wait()
	name, id, region := fmt.Sprint("write-", len(m.steps)), pick(m, "a", "a", "a", "b"), pick(m, regions...)
	target, mark := object{"id": id, "pk": "p"}, m.mark()
	step := object{"name": name, "region": region, "ifMatch": ReadBefore(name)}
	switch n := m.IntN(20); {
	case n < 1:
		step["delete"] = target
	case n < 3:
		step = object{"name": name, "region": region, "create": m.item(pick(m, "a", "b", "c"))}
	case n < 4:
		step = object{"name": name, "region": region, "batch": []object{
			{"patch": object{"id": "a", "pk": "p"}, "operations": []object{m.patch(mark, false)}},
			{"patch": object{"id": "b", "pk": "p"}, "operations": []object{m.patch(m.mark(), false)}},
		}}
	case n < 10:
		step["patch"], step["operations"] = target, []object{m.patch(mark, true), m.patch(m.mark(), true)}[:1+m.IntN(2)]
	default:
		step["update"], step["with"], step["replica"] = target, m.update(mark), 1
	}
	m.add(object{"name": ReadBefore(name), "region": region, "read": target, "replica": 1})
	m.add(step)
}

func (m *maker) patch(mark string, mayOverwrite bool) object {
	choices := []object{
		{"op": "set", "path": "/deep/" + strings.ReplaceAll(mark, "-", "_"), "value": mark},
		{"op": "add", "path": "/list/-", "value": mark},
	}
	if mayOverwrite {
		choices = append(choices, object{"op": "set", "path": "/deep/slot", "value": mark})
	}
	return pick(m, choices...)
}

func (m *maker) update(mark string) string {
	field := strings.ReplaceAll(mark, "-", "_")
	code := pick(m,
		"i.deep.deeper = i.deep.deeper || {}; i.deep.deeper."+field+" = M;", "i.deep."+field+" = M;", "i.deep.slot = M;",
		"i.list.push(M);", "i.list.unshift(M);", "i.rows.push({ key: M, n: 1 });", "if (i.rows[0]) i.rows[0]."+field+" = M;",
	)
	code += pick(m, "", "", "", "", "i.list.splice(1, 1);", "i.rows.splice(1, 1);", "delete i.deep[Object.keys(i.deep)[0]];")
	if m.unique {
		code += pick(m, "", "", `i.code = "x";`, `i.code = i.id;`)
	}
	return fmt.Sprintf("i => { const M = %q; i.deep = i.deep || {}; i.list = i.list || []; i.rows = i.rows || []; %s return i; }", mark, code)
}
