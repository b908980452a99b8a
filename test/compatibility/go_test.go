package compatibility

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

const module = "github.com/tiebreak-sim/tiebreak/"

// goAPI lists what another module can use.
func goAPI(t *testing.T) []string {
	// Walking the folders here, and not with a pattern, lets go test see when its cached result is stale.
	var folders []string
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case slices.Contains([]string{"internal", "test", "testdata", "node_modules", ".git"}, entry.Name()):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case strings.HasSuffix(path, ".go") && !slices.Contains(folders, filepath.Dir(path)):
			folders = append(folders, filepath.Dir(path))
		}
		return err
	}))
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, folders...)
	must(t, err)
	var a api
	for _, p := range loaded {
		if p.Name == "main" || p.Name == "" { // One that is built only for another system has no name.
			continue
		}
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		a.addPackage(p.Types)
	}
	return a.lines
}

// api gathers a line for each exported name. It follows them into the types that cannot be
// imported, since a caller can use the fields and methods of those all the same.
type api struct {
	lines []string
	seen  []*types.TypeName
}

func qualify(p *types.Package) string {
	if p.Path()+"/" == module {
		return p.Name()
	}
	return strings.TrimPrefix(p.Path(), module)
}

func (a *api) add(format string, arguments ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, arguments...))
}

func (a *api) addPackage(p *types.Package) {
	for _, name := range p.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch o := p.Scope().Lookup(name).(type) {
		case *types.TypeName:
			a.addType(o)
		case *types.Const:
			// A string is a name on the wire or on disk. A number is a limit, which may rise, or is known by its name.
			value := ""
			if o.Val().Kind() == constant.String {
				value = " = " + o.Val().ExactString()
			}
			a.add("%s.%s const %s%s", qualify(p), name, a.spell(o.Type()), value)
		case *types.Var:
			a.add("%s.%s var %s", qualify(p), name, a.spell(o.Type()))
		case *types.Func:
			a.add("%s.%s %s", qualify(p), name, a.spell(o.Type()))
		}
	}
}

func (a *api) addType(o *types.TypeName) {
	if slices.Contains(a.seen, o) {
		return
	}
	a.seen = append(a.seen, o)
	if o.IsAlias() {
		a.add("%s.%s = %s", qualify(o.Pkg()), o.Name(), a.spell(o.Type()))
		return
	}
	name := types.TypeString(o.Type(), qualify)
	switch underlying := o.Type().Underlying().(type) {
	case *types.Interface: // As a whole, because a new method breaks those who implement it.
		var methods []string
		for method := range underlying.Methods() {
			methods = append(methods, method.Name()+strings.TrimPrefix(a.spell(method.Type()), "func"))
		}
		a.add("%s interface{%s}", name, strings.Join(methods, "; "))
		return
	case *types.Struct:
		a.add("%s struct", name)
		// A field that is a slice, a map or a function would break every == and every map that has it as a key.
		if types.Comparable(underlying) {
			a.add("%s comparable", name)
		}
		a.addFields(name, underlying)
	default:
		a.add("%s %s", name, a.spell(underlying))
	}
	onValue := types.NewMethodSet(o.Type())
	for method := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
		if m := method.Obj(); m.Exported() {
			kind := "method"
			if onValue.Lookup(m.Pkg(), m.Name()) == nil {
				kind = "pointer method"
			}
			a.add("%s.%s %s %s", name, m.Name(), kind, a.spell(m.Type()))
		}
	}
}

func (a *api) addFields(owner string, s *types.Struct) {
	for i := range s.NumFields() {
		field := s.Field(i)
		if promoted, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() && !field.Exported() {
			a.addFields(owner, promoted)
		}
		if !field.Exported() {
			continue
		}
		kind, tag := "field", ""
		if field.Embedded() {
			kind = "embedded"
		}
		if key, _, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("json"), ","); key != "" {
			tag = " json:" + key
		}
		a.add("%s.%s %s %s%s", owner, field.Name(), kind, a.spell(field.Type()), tag)
	}
}

// spell writes a type without the names of parameters, and adds the module's types that it mentions.
func (a *api) spell(t types.Type) string {
	if alias, ok := t.(*types.Alias); ok && alias.Obj().Pkg() != nil && !strings.HasPrefix(alias.Obj().Pkg().Path()+"/", module) {
		return types.TypeString(t, qualify) // What stands behind another module's name is its own affair.
	}
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		o := t.Origin().Obj()
		if o.Pkg() == nil {
			return o.Name()
		}
		if strings.HasPrefix(o.Pkg().Path()+"/", module) {
			a.addType(o)
		}
		if t.TypeArgs().Len() == 0 {
			return qualify(o.Pkg()) + "." + o.Name()
		}
		var arguments []string
		for argument := range t.TypeArgs().Types() {
			arguments = append(arguments, a.spell(argument))
		}
		return fmt.Sprintf("%s.%s[%s]", qualify(o.Pkg()), o.Name(), strings.Join(arguments, ", "))
	case *types.Pointer:
		return "*" + a.spell(t.Elem())
	case *types.Slice:
		return "[]" + a.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), a.spell(t.Elem()))
	case *types.Map:
		return "map[" + a.spell(t.Key()) + "]" + a.spell(t.Elem())
	case *types.Signature:
		return strings.TrimSuffix("func"+a.spellTuple(t.Params(), t.Variadic())+" "+a.spellTuple(t.Results(), false), " ()")
	default:
		return strings.ReplaceAll(types.TypeString(t, qualify), "interface{}", "any")
	}
}

func (a *api) spellTuple(tuple *types.Tuple, variadic bool) string {
	var parts []string
	for v := range tuple.Variables() {
		parts = append(parts, a.spell(v.Type()))
	}
	if last := len(parts) - 1; variadic {
		parts[last] = "..." + strings.TrimPrefix(parts[last], "[]")
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func TestPlantedBreaksOfTheGoAPIAreCaught(t *testing.T) {
	const promised = `package p
		const Fate, Limit = "lost", 1
		type Port interface{ Read() }
		type hidden struct{ Reached int }
		type Options struct{ Seed int "json:\"seed\""; Inner hidden }
		func (Options) Run(name string) {}`
	list := func(text string) []string {
		positions := token.NewFileSet()
		file, err := parser.ParseFile(positions, "", text, 0)
		must(t, err)
		p, err := new(types.Config).Check(module+"p", positions, []*ast.File{file}, nil)
		must(t, err)
		var a api
		a.addPackage(p)
		return a.lines
	}
	for _, c := range [][]string{
		{`"lost"`, `"gone"`, `p.Fate const untyped string = "lost"`},
		{"Read()", "Read(); Write()", "p.Port interface{Read()}"},
		{"Reached", "reached", "p.hidden.Reached field int"},
		{"Seed int", "Seed uint", "p.Options.Seed field int json:seed"},
		{"seed", "Seed", "p.Options.Seed field int json:seed"},
		{"name string", "name ...string", "p.Options.Run method func(string)"},
		{"(Options)", "(*Options)", "p.Options.Run method func(string)"},
		{"name string", "title string"},
		{"Inner hidden", "Inner hidden; More bool"},
		{", 1", ", 2"},
	} {
		wantLines(t, without(list(promised), list(strings.Replace(promised, c[0], c[1], 1))), c[2:]...)
	}
}
