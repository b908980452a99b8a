package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// variant is one kind of item, with the places in it that writers change.
type variant struct {
	shape  *shape.Shape
	places []*shape.Shape
	rules  change.Rules // How its versions are compared.
}

// learnShape works out what items look like, and refuses a spec that does not fit them.
func (c *checker) learnShape() error {
	if err := c.learnKeys(); err != nil {
		return err
	}
	for i, sample := range c.samples {
		if objection := c.schema.Objection(sample.Content()); objection != "" {
			return &source.Error{File: c.file.Name, Message: fmt.Sprintf("sample %d does not fit the schema: %.300s", i+1, objection), Fix: "correct one or the other"}
		}
	}
	c.shapes = shape.Build(shape.Source{
		Samples: c.samples, Schema: c.schema, Script: c.script, Declared: c.declared,
		PartitionKey: c.partitionKey, UniqueKeys: c.uniqueKeys, Variants: c.variantField,
		Text: fmt.Sprint(c.resolver.Text, c.declared.Fields, c.declared.Invariants, c.partitionKey, c.uniqueKeys, c.variantField),
	})
	if err := c.checkShapes(); err != nil {
		return err
	}
	var starts []item.Value
	for _, s := range c.shapes {
		rules := change.Rules{PartitionKey: c.partitionKey, Fields: append(c.declared.ForChanges(), s.Keys()...)}
		c.variants = append(c.variants, &variant{s, s.Places(), rules})
		starts = append(starts, s.Samples()...)
	}
	for _, e := range c.examples {
		t, err := c.exampleTrial(e)
		if err != nil {
			return err
		}
		c.scripted, starts = append(c.scripted, t), append(starts, t.before)
	}
	c.plan, c.refusalsTried = c.patterns(), make([]byte, len(c.script.Counters))
	return c.storeNeighbours(starts)
}

func (c *checker) learnKeys() error {
	container := account.Container{Database: "db", ID: containerIDs()[0], PartitionKey: c.partitionKey, UniqueKeys: c.uniqueKeys}
	if len(c.partitionKey) == 0 {
		container.PartitionKey = c.assumedKey()
	}
	if problems := container.Validate(account.NoSQL); len(problems) > 0 {
		return &source.Error{File: c.file.Name, Message: problems[0].Message, Fix: problems[0].Fix}
	}
	isID := func(path item.Path) bool { return path.String() == "/id" }
	for _, path := range slices.Concat(c.partitionKey, slices.Concat(c.uniqueKeys...)) {
		if !c.inferred && !isID(path) && !c.given(path) {
			return &source.Error{File: c.file.Name, Message: fmt.Sprintf("no sample has %s, which is given as a key", path), Fix: c.nearestField(path)}
		}
	}
	if len(c.variantField) > 0 && !c.given(c.variantField) {
		return &source.Error{File: c.file.Name, Message: fmt.Sprintf("no sample has %s, which is given under variants", c.variantField), Fix: c.nearestField(c.variantField)}
	}
	if len(c.neighbours) > 0 && slices.ContainsFunc(c.partitionKey, isID) {
		return c.file.ErrorAt(c.neighbours[0].line, 0, "an item has no neighbours when /id is in the partition key", "remove them, or correct the key")
	}
	for _, key := range c.uniqueKeys {
		if !slices.ContainsFunc(slices.Concat(key, c.partitionKey), isID) {
			c.rivalKeys = append(c.rivalKeys, key)
		}
	}
	c.scope = partition.NewScope(container, 1, 1)
	return nil
}

// given reports whether a sample has a place, or the schema describes it.
func (c *checker) given(path item.Path) bool {
	return c.schema.At(path) != nil || slices.ContainsFunc(c.samples, func(s item.Value) bool { return s.At(path).Defined() })
}

func (c *checker) checkShapes() error {
	if len(c.shapes) == 0 {
		return &source.Error{File: c.file.Name, Message: fmt.Sprintf("no item could be made up that fits the schema: %.300s", c.schema.WhyNoExamples()), Fix: "give a sample beside it"}
	}
	for _, s := range c.shapes {
		if _, refusal := partition.CheckItem(s.First()); refusal != nil {
			return &source.Error{File: c.file.Name, Message: "the first sample cannot be stored: " + refusal.Message, Fix: "use an item that the service accepts"}
		}
		if objection := c.schema.Objection(s.First()); objection != "" {
			return &source.Error{File: c.file.Name, Message: fmt.Sprintf("the schema refuses an item with the spec's keys, values and ranges: %.300s", objection), Fix: "correct one or the other"}
		}
	}
	for _, inv := range c.declared.Invariants {
		if inv.Kind != invariant.Predicate && !c.shapes.Has(inv.Path) {
			return c.file.ErrorAt(inv.Line, 0, fmt.Sprintf("no sample has %s, so this invariant could never fail", inv.Path), c.nearestField(inv.Path))
		}
	}
	return nil
}

// changeable returns the most places that writers can change in any kind of item.
func (c *checker) changeable() (most int) {
	for _, v := range c.variants {
		most = max(most, len(v.places))
	}
	return most
}

// assumedKey is the partition key when none is given. It is one that no item has, so that no write
// is refused for its key, unless the samples have a field that is named as one.
func (c *checker) assumedKey() []item.Path {
	for _, name := range []string{"partitionKey", "PartitionKey", "pk"} {
		if len(c.samples) > 0 && c.samples[0].Field(name).Kind() == item.String {
			c.partitionKey = []item.Path{{name}}
			return c.partitionKey
		}
	}
	return []item.Path{{"_unknownKey"}}
}

// nearestField suggests the field that a path was meant to name.
func (c *checker) nearestField(path item.Path) string {
	parent := path[:len(path)-1]
	names := slices.Concat(c.shapes.Names(parent), c.schema.At(parent).Names())
	known := slices.Clone(c.samples)
	for _, entry := range c.neighbours {
		known = append(known, entry.items[0])
	}
	for _, sample := range known {
		for name := range sample.Content().At(parent).Members() {
			names = append(names, name)
		}
	}
	var paths []string
	for _, name := range names {
		if other := append(slices.Clip(parent), name).String(); !slices.Contains(paths, other) {
			paths = append(paths, other)
		}
	}
	if len(paths) == 0 {
		return "correct the path, or add a sample that has it"
	}
	// Paths under one parent are all alike, so nearness is judged by the last name.
	if !strings.HasPrefix(source.Suggest(path[len(parent)], names), nearMiss) {
		return source.Suggest("", paths)
	}
	return source.Suggest(path.String(), paths)
}
