package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"path/filepath"
	"reflect"
	"strings"
)

const apiPath = `"github.com/sluier-eid/sluier/internal/api"`

// A service is a field of Services.
type service struct {
	Name, Host string
	Methods    []method
}

// A method's In and Out are types as package wire writes them, or empty.
type method struct{ Name, In, Out string }

// A reader works on syntax alone, so that it runs while its own output is stale.
type reader struct {
	types    map[string]ast.Expr
	packages map[string]string // quoted paths, by name
	used     map[string]bool
}

func read(dir string) (services []service, imports map[string]bool, err error) {
	r := reader{map[string]ast.Expr{}, map[string]string{}, map[string]bool{`"context"`: true, apiPath: true}}
	names, err := filepath.Glob(filepath.Join(dir, "..", "*.go"))
	if err != nil {
		return nil, nil, err
	}
	for _, name := range append(names, filepath.Join(dir, "services.go")) {
		if err := r.parse(name); err != nil {
			return nil, nil, err
		}
	}
	for _, field := range r.types["Services"].(*ast.StructType).Fields.List {
		if field.Tag == nil {
			continue
		}
		s := service{Name: field.Names[0].Name, Host: reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("at")}
		if s.Methods, err = r.methods(strings.TrimPrefix(types.ExprString(field.Type), "api.")); err != nil {
			return nil, nil, err
		}
		services = append(services, s)
	}
	return services, r.used, nil
}

func (r reader) parse(name string) error {
	if strings.HasSuffix(name, "_test.go") {
		return nil
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	for _, spec := range file.Imports {
		r.packages[path.Base(strings.Trim(spec.Path.Value, `"`))] = spec.Path.Value
	}
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.TypeSpec); ok {
			r.types[spec.Name.Name] = spec.Type
		}
	}
	return nil
}

func (r reader) methods(name string) (methods []method, err error) {
	declared, ok := r.types[name].(*ast.InterfaceType)
	if !ok {
		return nil, fmt.Errorf("api.%s is not an interface", name)
	}
	for _, field := range declared.Methods.List {
		signature, ok := field.Type.(*ast.FuncType)
		if !ok {
			embedded, err := r.methods(types.ExprString(field.Type))
			if err != nil {
				return nil, err
			}
			methods = append(methods, embedded...)
			continue
		}
		m, in, out := method{Name: field.Names[0].Name}, signature.Params.NumFields(), signature.Results.NumFields()
		if in < 1 || in > 2 || out < 1 || out > 2 {
			return nil, fmt.Errorf("api.%s.%s must take a context and at most one message, and give at most one result and an error", name, m.Name)
		}
		if in == 2 {
			m.In = r.qualify(signature.Params.List[1].Type)
		}
		if out == 2 {
			m.Out = r.qualify(signature.Results.List[0].Type)
		}
		methods = append(methods, m)
	}
	return methods, nil
}

func (r reader) qualify(expr ast.Expr) string {
	switch t := expr.(type) {
	case *ast.StarExpr:
		return "*" + r.qualify(t.X)
	case *ast.ArrayType:
		if t.Len == nil {
			return "[]" + r.qualify(t.Elt)
		}
	case *ast.MapType:
		return "map[" + r.qualify(t.Key) + "]" + r.qualify(t.Value)
	case *ast.SelectorExpr:
		r.used[r.packages[types.ExprString(t.X)]] = true
	case *ast.Ident:
		if t.IsExported() {
			return "api." + t.Name
		}
	}
	return types.ExprString(expr)
}
