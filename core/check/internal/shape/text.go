package shape

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// textsLike makes up no string for a field that the script treats as one of a few names.
func textsLike(seen []item.Value, usage *js.Usage, loose []item.Value, tables [][]item.Value) (pool, special []item.Value) {
	const poolMin = 4
	pool = slices.Clone(seen)
	named := ofKind(slices.Concat(usage.Literals, usage.Indirect), item.String)
	if usage.Separator != "" { // What its parts are compared with would not have its form.
		named = ofKind(usage.Literals, item.String)
	}
	for _, table := range tables {
		if len(table) > 1 && !slices.ContainsFunc(seen, func(v item.Value) bool { return !slices.Contains(table, v) }) {
			named = append(named, table...)
		}
	}
	if pool = distinct(append(pool, named...)); len(named) == 0 || len(pool) == 1 {
		for n := 1; len(pool) < poolMin && n < 2*poolMin; n++ {
			pool = distinct(append(pool, item.FromString(Variant(seen[0].Text(), n))))
		}
		if isWord(seen[0]) {
			special = slices.DeleteFunc(slices.Clone(loose), func(v item.Value) bool { return !isWord(v) })
		}
	}
	special = append(special, named...)
	if len(named) == 0 && (usage.Compared || usage.Separator != "") {
		pool = append(pool, acrossPowersOfTen(seen[0].Text())...)
	}
	for _, affix := range usage.Affixes {
		special = append(special, item.FromString(affix), item.FromString(affix+seen[0].Text()), item.FromString(seen[0].Text()+affix))
	}
	for _, size := range usage.Lengths {
		padded := []rune(seen[0].Text() + strings.Repeat("x", size+1))
		special = append(special, item.FromString(string(padded[:size])), item.FromString(string(padded[:size+1])))
	}
	return pool, special
}

// acrossPowersOfTen returns a number or a version, such as v7 or 2.4.1, with each run of digits as
// 9 and as 10, or 99 and 100. Those sort one way as text and the other way as numbers.
func acrossPowersOfTen(text string) []item.Value {
	parts := regexp.MustCompile(`^([A-Za-z_-]*)(\d+(?:\.\d+)*)$`).FindStringSubmatch(text)
	if parts == nil {
		return nil
	}
	const digitsMax = 9 // A longer one is a time or an id, which keeps its width.
	var crossing []item.Value
	runs := strings.Split(parts[2], ".")
	for i, run := range runs {
		padded := len(run) > 1 && run[0] == '0'
		cents := i > 0 && len(runs) == 2 && len(run) > 1
		if padded || cents || len(run) > digitsMax {
			continue
		}
		for _, digits := range []string{strings.Repeat("9", len(run)), "1" + strings.Repeat("0", len(run))} {
			changed := slices.Clone(runs)
			changed[i] = digits
			crossing = append(crossing, item.FromString(parts[1]+strings.Join(changed, ".")))
		}
	}
	return crossing
}

// nextRelease returns a version that could follow one such as 2.4.1: 2.4.2, 2.5.0 or 3.0.0.
// It returns any other value as it is.
func nextRelease(rng *random.Source, version item.Value) item.Value {
	parts := strings.Split(version.Text(), ".")
	at := rng.Below(len(parts))
	number, err := strconv.Atoi(parts[at])
	if len(parts) < 3 || err != nil || parts[at] != strconv.Itoa(number) {
		return version
	}
	parts[at] = strconv.Itoa(number + 1)
	for i := at + 1; i < len(parts); i++ {
		parts[i] = "0"
	}
	return item.FromString(strings.Join(parts, "."))
}

// prototypeNames are found in every plain object, so a script that uses one as a set thinks it has seen them.
func prototypeNames() []string { return []string{"constructor", "valueOf"} }

// holdsFreeText reports whether people choose the words at a place, as they do tags, and so may
// choose any. It goes by the field's name. Likely is the answer for a name that says neither.
func holdsFreeText(path item.Path, likely bool) bool {
	name := ""
	for _, part := range path {
		if part != invariant.Any {
			name = strings.ToLower(part)
		}
	}
	named := func(words string) bool {
		return slices.ContainsFunc(strings.Fields(words), func(word string) bool { return strings.Contains(name, word) })
	}
	if named("region role permission scope currenc countr lang locale status state day channel flag type kind code zone") {
		return false
	}
	return likely || named("name tag label title word term topic categor skill interest text slug handle alias")
}

// isWord reports whether a value is a name, and not text of some form or the name of a type.
func isWord(v item.Value) bool {
	text := v.Text()
	return text != "" && unicode.IsLetter(rune(text[0])) && !strings.ContainsAny(text, "0123456789@/") &&
		!slices.Contains([]string{"undefined", "object", "boolean", "number", "string", "function"}, text)
}

// Variant returns the n-th string, from 1, that has the form of the given one.
func Variant(text string, n int) string {
	isDigit := func(r rune) bool { return r >= '0' && r <= '9' }
	if shifted := shiftDate(text, time.Duration(n)*24*time.Hour); shifted != "" {
		return shifted
	}
	if len(text) == 1 && text[0] >= 'a' && text[0] <= 'z' && n < 26 {
		return letter(int(text[0]-'a') + n)
	}
	end := strings.LastIndexFunc(text, isDigit)
	if end < 0 || n > 9 {
		return fmt.Sprintf("%s-%d", text, n+1)
	}
	if n%2 == 0 { // Vary the first run of digits too, as in a clock that ends with a counter.
		start := strings.IndexFunc(text, isDigit)
		end = start + len(text[start:]) - len(strings.TrimLeftFunc(text[start:], isDigit)) - 1
	}
	return fmt.Sprintf("%s%d%s", text[:end], (int(text[end]-'0')+n)%10, text[end+1:])
}
