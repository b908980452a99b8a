package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// example is versions of an item, and what the spec says they must settle on in every order.
type example struct {
	name         string
	line         int
	base, result item.Value   // An undefined result is an item that is gone.
	versions     []item.Value // The deletes, which are undefined, come last.
}

func decodeExamples(r *source.Reader, list *source.Node) []example {
	const what = "an example"
	itemOrNull := func(n *source.Node, what string) item.Value {
		if n == nil || n.Kind == item.Null {
			return item.Value{}
		}
		return r.Object(n, what).Value()
	}
	var all []example
	for _, n := range r.List(list, "examples") {
		e := example{line: n.Line}
		n = r.Object(n, what, "name", "base", "versions", "result")
		e.name, e.base = r.Text(n.Field("name"), "name"), itemOrNull(n.Field("base"), "base")
		if n != nil && n.Field("result") == nil {
			r.Fail(n, "an example has no result", "give the item that must be stored, or null if it must be gone")
		}
		e.result = itemOrNull(n.Field("result"), "result")
		given := r.List(r.Need(n, what, "versions", "[{ version: 1 }, { version: 2 }]"), "versions")
		for _, version := range given {
			if it := itemOrNull(version, "a version"); it.Defined() {
				e.versions = append(e.versions, it)
			}
		}
		if len(given) < 2 || len(given) > writersMax || len(e.versions) == 0 {
			r.Fail(n, "an example needs two or three versions, and not only deletes", "give what each region wrote")
			continue
		}
		e.versions = append(e.versions, make([]item.Value, len(given)-len(e.versions))...)
		all = append(all, e)
	}
	return all
}

// exampleItems returns what writers write in the examples, which can stand in for samples.
func (s spec) exampleItems() (items []item.Value) {
	for _, e := range s.examples {
		items = append(items, e.versions...)
	}
	return slices.DeleteFunc(items, func(it item.Value) bool { return !it.Defined() })
}

// exampleTrial returns the trial that plays an example, among all the neighbours that fit.
// An id or a key that the example leaves out is the first sample's.
func (c *checker) exampleTrial(e example) (trial, error) {
	keys := append([]item.Path{{"id"}}, c.partitionKey...)
	complete := func(it item.Value) item.Value {
		for _, path := range keys {
			if it.Defined() && !it.At(path).Defined() {
				it = it.WithAt(path, cmp.Or(e.versions[0].At(path), c.variants[0].shape.First().At(path)))
			}
		}
		return it.Content()
	}
	t := trial{variant: c.variants[0], kind: replaces, before: complete(cmp.Or(e.base, e.versions[0])), present: math.MaxUint32}
	for _, version := range e.versions {
		version = complete(version)
		t.writes = append(t.writes, write{version, 2})
		if !version.Defined() {
			t.kind = deletes
			continue
		}
		if _, refusal := partition.CheckItem(version); refusal != nil {
			return trial{}, c.file.ErrorAt(e.line, 0, "a version in this example cannot be stored: "+refusal.Message, "use an item that the service accepts")
		}
		if version.Field("id") != t.before.Field("id") || c.scope.KeyOf(version) != c.scope.KeyOf(t.before) {
			return trial{}, c.file.ErrorAt(e.line, 0, "the versions in this example are not of one item", "give them all one id and one partition key")
		}
	}
	e.result = complete(e.result)
	t.example = &e
	return t, nil
}

// judgeExample holds an example to its result alone. It may leave out fields that the laws would miss.
func (p *player) judgeExample(ends []*hub) {
	want := p.declared.Normal(p.example.result)
	for _, h := range ends {
		if judgeable(h) && p.declared.Normal(p.result(h)) != want {
			p.report(fault{rule: ruleInvariant, cause: fmt.Sprint("example ", p.example.line, want), hubs: []*hub{h}})
			return
		}
	}
}

func (c *checker) explainExample(f fault) (message, fix string) {
	e := f.trial.example
	name := fmt.Sprintf("on line %d of %s", e.line, c.file.Name)
	if e.name != "" {
		name = fmt.Sprintf("%.80q, %s,", e.name, name)
	}
	got := c.declared.Normal(f.hubs[0].items.Item(f.trial.before.Field("id").Text()))
	how := "the item is gone"
	switch differences := item.Diff(c.declared.Normal(e.result), got); {
	case !e.result.Defined():
		how = "the item still exists"
	case got.Defined():
		d := differences[0]
		how = fmt.Sprintf("%s should hold %.80s, and holds %.80s", d.Path, cmp.Or(d.Before.String(), "nothing"), cmp.Or(d.After.String(), "nothing"))
	}
	return fmt.Sprintf("The example %s fails: %s.", name, how), "change the resolver so that it stores the example's result, or correct the example"
}
