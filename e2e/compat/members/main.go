// Command members prints a line for each thing that a program can rely on in the public types of the module in the current
// folder: their fields, their methods and their constants.
//
// apidiff does not look inside a type that has moved to another package behind an alias. The lines name types without their
// packages, so such a move changes none of them, and scripts/test-compat checks that a release's lines are all still there.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
)

func main() {
	list := exec.Command("go", "list", "-export", "-f", `{{if ne .Name "main"}}{{.ImportPath}} {{.Export}}{{end}}`, "./...")
	list.Stderr = os.Stderr
	listed, err := list.Output()
	if err != nil {
		log.Fatal(err)
	}
	for line := range strings.Lines(string(listed)) {
		path, exportFile, _ := strings.Cut(strings.TrimSpace(line), " ")
		if exportFile == "" || isInternal(path) {
			continue
		}
		open := func(string) (io.ReadCloser, error) { return os.Open(exportFile) }
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(path)
		if err != nil {
			log.Fatal(err)
		}
		printPackage(pkg)
	}
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func isOurs(pkg *types.Package) bool { return pkg != nil && strings.HasPrefix(pkg.Path(), "fancl/") }

func printPackage(pkg *types.Package) {
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			fmt.Println(pkg.Path()+"."+name, "is", object.Val().ExactString())
		case *types.TypeName:
			printType(pkg.Path()+"."+name, object.Type())
		}
	}
}

func printType(name string, t types.Type) {
	if types.Comparable(t) {
		fmt.Println(name, "is comparable")
	}
	printMethods(name, t)
	printMethods("*"+name, types.NewPointer(t))
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		for field := range underlying.Fields() {
			if field.Exported() {
				fmt.Println(name+"."+field.Name(), "is", describe(field.Type()))
			}
		}
	case *types.Interface:
		// One more method would break the types that implement it.
		fmt.Println(name, "has", underlying.NumMethods(), "methods")
	default:
		fmt.Println(name, "is", describe(underlying))
	}
}

func printMethods(name string, t types.Type) {
	for method := range types.NewMethodSet(t).Methods() {
		if method.Obj().Exported() {
			fmt.Println(name+"."+method.Obj().Name(), "is", describe(method.Type()))
		}
	}
}

// describe spells a type without the names of parameters and of the module's packages.
func describe(t types.Type) string {
	signature, isFunction := t.(*types.Signature)
	if isFunction {
		return fmt.Sprintf("func%s %s, variadic %v", describeAll(signature.Params()), describeAll(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, func(pkg *types.Package) string {
		if isOurs(pkg) {
			return ""
		}
		return pkg.Path()
	})
}

func describeAll(tuple *types.Tuple) (all []string) {
	for variable := range tuple.Variables() {
		all = append(all, describe(variable.Type()))
	}
	return all
}
