package change

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// value reads JSON in which ' stands for a quote. No text is no item.
func value(text string) item.Value {
	if text == "" {
		return item.Value{}
	}
	return item.MustParse(strings.ReplaceAll(text, "'", `"`))
}

func declared(path string, f Field) Rules {
	f.Path, _ = item.ParsePath(path)
	return Rules{Fields: []Field{f}}
}

func TestDiff(t *testing.T) {
	for _, c := range []struct {
		name                string
		rules               Rules
		base, version, want string
	}{
		{"spelling and system properties", Rules{}, `{'a':1,'b':'A','_ts':1}`, `{'b':'\u0041','a':1.0,'_ts':2}`, ""},
		{"leaves at any depth", Rules{}, `{'a':{'b':1,'c':2}}`, `{'a':{'b':3},'d':{'e':4}}`, "/a/b=3 /a/c= /d/e=4"},
		{"an insert", Rules{PartitionKey: []item.Path{{"pk"}}}, "", `{'id':'a','pk':'p','x':1,'y':[]}`, "/x=1 /y=[]"},
		{"an empty insert", Rules{}, "", `{'id':'a'}`, `={"id":"a"}`},
		{"a delete", Rules{}, `{'id':'a','x':1}`, "", "="},
		{"a name with a slash", Rules{}, `{}`, `{'a/b':1}`, "/a~1b=1"},
		{"elements by value", Rules{}, `{'l':[1,2]}`, `{'l':[3,1]}`, "/l/0=3 /l/1="},
		{"a repeat", Rules{}, `{'l':[1]}`, `{'l':[1,1]}`, "/l/1=1"},
		{"a repeat in a set", declared("/l", Field{Set: true}), `{'l':[1,2]}`, `{'l':[2,1,1]}`, ""},
		{"a row of cells", Rules{}, `{'l':[0,0]}`, `{'l':[0,1]}`, "/l/1=1"},
		{"only the order", Rules{}, `{'l':[1,2]}`, `{'l':[2,1]}`, "/l=[2,1]"},
		{"an inferred key", Rules{}, `{'l':[{'q':1,'k':'a'},{'q':2,'k':'b'}]}`, `{'l':[{'q':5,'k':'b'},{'q':1,'k':'a'}]}`, "/l/0/q=5"},
		{"a number as the key", Rules{}, `{'l':[{'name':'a','n':7}]}`, `{'l':[{'name':'b','n':7}]}`, `/l/0/name="b"`},
		{"a declared key", declared("/l", Field{Key: item.Path{"name"}}), `{'l':[{'name':'a','n':7}]}`, `{'l':[{'name':'b','n':7}]}`, `/l/0/name="b" /l/0/n=7 /l/0=`},
		{"a declared key that is missing", declared("/l", Field{Key: item.Path{"sku"}}), `{'l':[{'k':'a','q':1}]}`, `{'l':[{'k':'a','q':2}]}`, "/l/0/q=2"},
		{"an ignored field", declared("/l/*/at", Field{Ignore: true}), `{'l':[{'k':'a','at':1}]}`, `{'l':[{'k':'a','at':2}]}`, ""},
	} {
		var got []string
		for _, change := range c.rules.Diff(Read(value(c.base)), Read(value(c.version))) {
			got = append(got, change.Path().String()+"="+change.After.String())
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestRace(t *testing.T) {
	const line = `{'k':'a','q':1}`
	for _, c := range []struct{ name, base, committed, incoming, result, want string }{
		{"both kept", `{}`, `{'a':1}`, `{'b':1}`, `{'a':1,'b':1}`, ""},
		{"dropped", `{'b':0}`, `{'a':1,'b':0}`, `{'b':1}`, `{'a':1,'b':0}`, "1/b:dropped"},
		{"dropped one level down", `{'n':{'a':0,'b':0}}`, `{'n':{'a':1,'b':0}}`, `{'n':{'a':0,'b':1}}`, `{'n':{'a':1,'b':0}}`, "1/n/b:dropped"},
		{"a removal dropped", `{'a':0}`, `{}`, `{'a':0,'b':1}`, `{'a':0,'b':1}`, "0/a:dropped"},
		{"overruled", `{'a':0}`, `{'a':'x'}`, `{'a':'y'}`, `{'a':'y'}`, "0/a:overruled"},
		{"overruled from above", `{'n':{'a':0}}`, `{}`, `{'n':{'a':1}}`, `{}`, "1/n/a:overruled"},
		{"overruled by a delete", `{'a':0}`, ``, `{'a':1}`, ``, "1/a:overruled"},
		{"stamped, and not deleted", `{'v':1}`, `{'v':9}`, ``, `{'v':10}`, "1:overruled"},
		{"a time of the resolver's own", `{'at':1}`, `{'at':20}`, `{'at':30}`, `{'at':99}`, "0/at:overruled 1/at:overruled"},
		{"both put back", `{'a':'old'}`, `{'a':'x'}`, `{'a':'y'}`, `{'a':'old'}`, "0/a:dropped 1/a:dropped"},
		{"absorbed", `{'n':10}`, `{'n':9}`, `{'n':9}`, `{'n':9}`, "1/n:absorbed"},
		{"absorbed from the write with nothing else", `{'n':10}`, `{'n':9}`, `{'n':9,'o':1}`, `{'n':9,'o':1}`, "0/n:absorbed"},
		{"a sum", `{'n':10}`, `{'n':9}`, `{'n':7}`, `{'n':6}`, ""},
		{"a sum of fractions", `{'n':0}`, `{'n':0.1}`, `{'n':0.2}`, `{'n':0.3}`, ""},
		{"both strings", `{'s':''}`, `{'s':'x'}`, `{'s':'y'}`, `{'s':'x; y'}`, ""},
		{"a string inside the winner", `{'s':''}`, `{'s':'unpaid'}`, `{'s':'paid'}`, `{'s':'unpaid'}`, "1/s:overruled"},
		{"erased", `{'n':10}`, `{'n':9}`, `{'n':8}`, `{'n':null}`, "0/n:erased 1/n:erased"},
		{"a union, sorted", `{'l':[2]}`, `{'l':[2,3]}`, `{'l':[2,1]}`, `{'l':[1,2,3]}`, ""},
		{"an empty list overrules nothing", `{}`, `{'l':[]}`, `{'l':[1]}`, `{'l':[]}`, "1/l/0:dropped"},
		{"an element dropped", `{'l':[]}`, `{'l':[` + line + `]}`, `{'l':[{'k':'b','q':1}]}`, `{'l':[` + line + `]}`, "1/l/0:dropped 1/l/0:dropped"},
		{"an element edited by both", `{'l':[]}`, `{'l':[` + line + `]}`, `{'l':[{'k':'a','q':2}]}`, `{'l':[{'k':'a','q':2}]}`, "0/l/0/q:overruled"},
		{"elements that share a kind", `{'l':[]}`, `{'l':[{'t':'note','s':'x'}]}`, `{'l':[{'t':'note','s':'y'}]}`, `{'l':[{'t':'note','s':'x'}]}`, "1/l/0:dropped 1/l/0:dropped"},
		{"elements with numbers for ids", `{'l':[]}`, `{'l':[{'i':1,'t':'pay'}]}`, `{'l':[{'i':2,'t':'pay'}]}`, `{'l':[{'i':1,'t':'pay'}]}`, "1/l/0:dropped 1/l/0:dropped"},
		{"lists joined, with a key twice", `{'l':[` + line + `]}`, `{'l':[{'k':'a','q':3}]}`, `{'l':[` + line + `],'x':1}`, `{'l':[` + line + `,{'k':'a','q':3}],'x':1}`, ""},
		{"a version kept inside", `{'id':'a'}`, `{'id':'a','x':1}`, `{'id':'a','y':1}`, `{'id':'a','x':1,'lost':[{'id':'a','y':1}]}`, ""},
		{"a namesake excuses nothing", `{'id':'a','s':'n','sHistory':[]}`, `{'id':'a','s':'p','sHistory':['p']}`, `{'id':'a','s':'n','sHistory':[]}`, `{'id':'a','s':'n','sHistory':['p']}`, "0/s:dropped"},
	} {
		var got []string
		for writer, changes := range (Rules{}).Race(value(c.base), [2]item.Value{value(c.committed), value(c.incoming)}, value(c.result)) {
			for _, judged := range changes {
				if path, _ := judged.Describe(judged.Verdict); judged.Outcome != Kept {
					got = append(got, fmt.Sprintf("%d%s:%s", writer, path, judged.Outcome))
				}
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestRepairs(t *testing.T) {
	const stored, losing = `{'id':'a','n':5,'x':1}`, `{'id':'a','n':3,'y':1}`
	for _, c := range []struct{ name, losing, before, after, elsewhere, want string }{
		{"nothing done", losing, stored, stored, "", "true [/n /y /x]"},
		{"only a version raised", losing, stored, `{'id':'a','n':6,'x':1}`, "", "true [/n /y /x]"},
		{"the losing version stored", losing, stored, losing, "", "false []"},
		{"a field merged", losing, stored, `{'id':'a','n':5,'x':1,'y':1}`, "", "false [/n /x]"},
		{"added up", losing, stored, `{'id':'a','n':7,'x':1}`, "", "false [/n /y /x]"},
		{"copied", losing, stored, stored, `{'id':'b','was':` + losing + `}`, "false [/n /y /x]"},
		{"only logged", losing, stored, stored, `{'id':'b','about':'a'}`, "true [/n /y /x]"},
		{"nothing to keep", stored, stored, stored, "", "false []"},
		{"a delete ignored", "", stored, stored, "", "true []"},
		{"a delete made", "", stored, "", "", "false []"},
		{"an item that stays deleted", losing, "", "", "", "true []"},
	} {
		repair := Repair{value(c.losing), value(c.before), value(c.after), []Rewrite{{After: value(c.elsewhere)}}}
		differences, _ := Rules{}.Differences(repair)
		if got := fmt.Sprint(Rules{}.Discards(repair), differences); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
