package scenario

import (
	"math"

	"github.com/tiebreak-sim/tiebreak/core/history"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

func (d *decoder) expect(root *source.Node) {
	counts := []string{"lostWrites", "lostChanges", "conflicts", "feed", "resolverErrors"}
	n := d.Object(optional(root.Field("expect")), "expect", append([]string{"converged", "items", "same", "anomalies"}, counts...)...)
	if n == nil {
		return
	}
	e := &d.Expect
	e.Lines = map[string]int{}
	for _, key := range n.Keys {
		e.Lines[key.Text] = key.Line
	}
	if converged := n.Field("converged"); converged != nil {
		e.Converged = new(d.Bool(converged, "converged"))
	}
	for _, of := range counts {
		if count := n.Field(of); count != nil {
			e.Counts = append(e.Counts, d.count(count, of))
		}
	}
	for _, name := range d.List(n.Field("same"), "same") {
		d.containerNamed(name)
		e.Same = append(e.Same, name.Text)
	}
	if same := n.Field("same"); same != nil && len(e.Same) < 2 {
		d.Fail(same, "same compares containers with each other", "list at least two")
	}
	if anomalies := n.Field("anomalies"); anomalies != nil {
		e.Anomalies = []string{}
		for _, kind := range d.List(anomalies, "anomalies") {
			e.Anomalies = append(e.Anomalies, d.Choice(kind, "anomaly", names(history.Kinds()...)...))
		}
	}
	if items := d.Object(n.Field("items"), "items"); items != nil {
		e.Items = map[string][]item.Value{}
		for i, name := range items.Keys {
			d.containerNamed(name)
			e.Items[name.Text] = []item.Value{}
			for _, it := range d.List(items.Children[i], "a container's items") {
				e.Items[name.Text] = append(e.Items[name.Text], d.item(it, "an item"))
			}
		}
	}
}

// count reads a number, or { min, max }.
func (d *decoder) count(n *source.Node, of string) Count {
	low, high := n, n
	if n.Kind == item.Object {
		d.Object(n, of, "min", "max")
		low, high = n.Field("min"), n.Field("max")
	}
	c := Count{Of: of, Min: int(d.Int(low, of, 0, math.MaxInt32)), Max: math.MaxInt32}
	if high != nil {
		c.Max = int(d.Int(high, of, int64(c.Min), math.MaxInt32))
	}
	return c
}
