package invariant

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Violation is an invariant that did not hold.
type Violation struct {
	Index   int // Into [Set.Invariants].
	Line    int // Of the invariant, in [Set.File].
	Message string
	Fix     string

	// Undecided says that the invariant could not be judged, because its predicate failed
	// or its field has no order. It must not count as holding.
	Undecided bool
}

// Check is [CheckFrom] with no base and no count.
func (s Set) Check(versions []item.Value, result item.Value) []Violation {
	violations, _ := s.CheckAndCount(versions, result)
	return violations
}

// CheckAndCount is [CheckFrom] with no base.
func (s Set) CheckAndCount(versions []item.Value, result item.Value) (violations []Violation, steps int64) {
	return CheckFrom(s, item.Value{}, versions, result)
}

// CheckFrom judges the item that concurrent writes settled on, and returns the steps that predicates
// took. The base is the item that the writers had seen, and is undefined for inserts. An undefined
// version is a delete, and an undefined result is an item that is gone. When one of the writes was
// a delete, a result that is gone satisfies max, keeps and final.
//
// It leaves keepsChanges to [CheckChanges]. Neither is a method, since a scenario exposes its Set,
// and each method of that is promised for ever.
func CheckFrom(s Set, base item.Value, versions []item.Value, result item.Value) (violations []Violation, steps int64) {
	deleted := slices.Contains(versions, item.Value{})
	for i, inv := range s.Invariants {
		var v Violation
		switch {
		case inv.Kind == KeepsChanges:
		case inv.Kind == Predicate:
			v = inv.checkPredicate(base, versions, result, &steps)
		case inv.Kind == DeleteWins && deleted && result.Defined():
			v = Violation{Message: "one writer deleted the item, and it still exists",
				Fix: "delete existingItem when incomingItem is null, and store nothing when isTombstone is true"}
		case inv.Kind != DeleteWins && (result.Defined() || !deleted):
			v = s.checkPaths(inv, versions, result)
		}
		if v.Message != "" {
			violations = append(violations, s.sign(v, i))
		}
	}
	return violations, steps
}

// sign says in a violation which invariant it is of.
func (s Set) sign(v Violation, index int) Violation {
	inv := s.Invariants[index]
	if inv.name != "" {
		v.Message = inv.name + ": " + v.Message
	}
	v.Index, v.Line = index, inv.Line
	return v
}

func (s Set) checkPaths(inv Invariant, versions []item.Value, result item.Value) Violation {
	for _, path := range expand(inv.Path, versions) {
		var written []item.Value
		for _, version := range versions {
			if value := version.At(path); value.Defined() {
				written = append(written, value.Canonical())
			}
		}
		var v Violation
		switch held := result.At(path).Canonical(); inv.Kind {
		case Max:
			v = checkMax(path, s.Field(path).Values, written, held)
		case Keeps:
			v = s.checkKeeps(path, inv.By, written, held)
		case Final:
			v = checkFinal(path, inv.Values, written, held)
		}
		if v.Message != "" {
			return v
		}
	}
	return Violation{}
}

func shown(v item.Value) string {
	if !v.Defined() {
		return "nothing"
	}
	return fmt.Sprintf("%.80s", v)
}

func checkMax(path item.Path, order, written []item.Value, held item.Value) Violation {
	var highest item.Value
	var top float64
	for _, value := range written {
		rank, ranked := value.Float()
		if len(order) > 0 {
			index := slices.Index(order, value)
			rank, ranked = float64(index), index >= 0
		}
		switch {
		case !ranked && value.Kind() != item.Null:
			return Violation{Undecided: true, Message: fmt.Sprintf("max cannot rank %s, which was written to %s", shown(value), path),
				Fix: fmt.Sprintf("list the values of %s under fields, lowest first", path)}
		case ranked && (!highest.Defined() || cmp.Less(top, rank)):
			highest, top = value, rank
		}
	}
	if !highest.Defined() || highest == held {
		return Violation{}
	}
	return Violation{Message: fmt.Sprintf("the highest value written to %s is %s, and the result holds %s", path, shown(highest), shown(held)),
		Fix: fmt.Sprintf("compare %s on every kind of conflict, and store the higher value", path)}
}

func (s Set) checkKeeps(path, by item.Path, written []item.Value, held item.Value) Violation {
	kept := map[item.Value]bool{}
	for _, identity := range s.identities(path, by, held) {
		kept[identity] = true
	}
	for _, value := range written {
		if kind := value.Kind(); kind != item.Array && kind != item.Object && kind != item.Null {
			return Violation{Undecided: true, Message: fmt.Sprintf("keeps needs a list or an object, and %s holds %s", path, shown(value)),
				Fix: "name the list that holds the elements"}
		}
		for _, identity := range s.identities(path, by, value) {
			if kept[identity] {
				continue
			}
			name := shown(identity)
			if len(by) > 0 {
				name = "the element with " + by.String()[1:] + " " + name
			}
			return Violation{Message: fmt.Sprintf("%s was written to %s, and is missing from the result", name, path),
				Fix: fmt.Sprintf("store the union of both versions' %s, whichever version wins", path)}
		}
	}
	return Violation{}
}

// identities names what a list or an object holds. An element without the key stands for itself.
func (s Set) identities(path, by item.Path, collection item.Value) []item.Value {
	var identities []item.Value
	for name := range collection.Members() {
		identities = append(identities, item.FromString(name))
	}
	for element := range collection.Elements() {
		if key := element.At(by); len(by) > 0 && key.Defined() {
			identities = append(identities, key)
		} else {
			identities = append(identities, s.normalAt(append(slices.Clip(path), Any), element))
		}
	}
	return identities
}

func checkFinal(path item.Path, final, written []item.Value, held item.Value) Violation {
	reached := slices.DeleteFunc(written, func(v item.Value) bool { return !slices.Contains(final, v) })
	if len(reached) == 0 || slices.Contains(reached, held) {
		return Violation{}
	}
	return Violation{Message: fmt.Sprintf("%s reached the final state %s, and the result holds %s", path, shown(reached[0]), shown(held)),
		Fix: "let a version in a final state win before anything else is compared"}
}
