//go:build compat

package compat

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

func loadSpec(t *testing.T, text string) *openapi3.T {
	spec, err := openapi3.NewLoader().LoadFromData([]byte(text))
	must(t, err)
	return spec
}

// addSpec adds every route of an OpenAPI document, with its inputs and the fields of its answers.
func (s *surface) addSpec(t *testing.T, text string) {
	for path, item := range loadSpec(t, text).Paths.Map() {
		for method, operation := range item.Operations() {
			route := method + " " + path
			s.offer("%s", route)
			s.offer("%s, with %v access", route, operation.Extensions["x-access"])
			s.addInputs(route, operation)
			s.addOutputs(route, operation)
		}
	}
}

func (s *surface) addInputs(route string, operation *openapi3.Operation) {
	for _, parameter := range operation.Parameters {
		name := route + " takes ?" + parameter.Value.Name
		if parameter.Value.Required {
			s.demands[name] = route
		}
		schema := parameter.Value.Schema.Value
		s.addInput(name, schema)
		if schema.Items != nil { // a parameter that may be repeated may also be given once
			s.addInput(name, schema.Items.Value)
		}
	}
	if operation.RequestBody == nil {
		return
	}
	for mediaType, content := range operation.RequestBody.Value.Content {
		name := route + " takes " + mediaType + " "
		s.offer("%s", name)
		if content.Schema != nil {
			s.addInput(name, content.Schema.Value)
		}
	}
}

func (s *surface) addInput(name string, root *openapi3.Schema) {
	walk(name, root, func(path string, schema *openapi3.Schema) {
		s.offer("%s", path)
		for _, value := range schema.Enum {
			s.offer("%s = %v", path, value)
		}
		for _, field := range schema.Required {
			s.demands[path+"."+field] = path
		}
		if schema.Default != nil {
			s.offer("%s, by default %v", path, schema.Default)
		}
		if schema.Max != nil {
			s.maxima[path] = *schema.Max
		}
		if schema.MaxLength != nil {
			s.maxima[path] = float64(*schema.MaxLength)
		}
		if schema.Items != nil {
			s.offer("%s, as a list", path)
		}
		if schema.MaxItems != nil {
			s.maxima[path+", as a list"] = float64(*schema.MaxItems)
		}
	})
}

func (s *surface) addOutputs(route string, operation *openapi3.Operation) {
	for code, response := range operation.Responses.Map() {
		s.offer("%s answers %s", route, code)
		for mediaType, content := range response.Value.Content {
			name := fmt.Sprintf("%s answers %s %s ", route, code, mediaType)
			s.offer("%s", name)
			if content.Schema != nil {
				s.addOutput(name, content.Schema.Value)
			}
		}
	}
}

func (s *surface) addOutput(name string, root *openapi3.Schema) {
	walk(name, root, func(path string, schema *openapi3.Schema) {
		for _, kind := range schema.Type.Slice() {
			s.offer("%s, of type %s", path, kind)
		}
		for _, field := range schema.Required {
			s.offer("%s.%s, always", path, field)
		}
	})
}

// walk visits a schema and all that lie within it. Alternatives share their parent's path.
func walk(path string, schema *openapi3.Schema, visit func(string, *openapi3.Schema)) {
	visit(path, schema)
	for _, part := range slices.Concat(schema.AllOf, schema.OneOf, schema.AnyOf) {
		walk(path, part.Value, visit)
	}
	for name, field := range schema.Properties {
		walk(path+"."+name, field.Value, visit)
	}
	if schema.Items != nil {
		walk(path+"[]", schema.Items.Value, visit)
	}
}

// queriesIn returns a request for each GET route of a spec, about a user and an item that live stores.
func queriesIn(t *testing.T, text string) []string {
	known := map[string]string{"user": "u0", "item": "i2"}
	var requests []string
	for path, item := range loadSpec(t, text).Paths.Map() {
		// What /v1/activity holds depends on the daemon's age.
		if item.Get == nil || strings.Contains(path, "{") || path == "/v1/activity" {
			continue
		}
		query := url.Values{}
		for _, parameter := range item.Get.Parameters {
			if value, ok := known[parameter.Value.Name]; ok {
				query.Set(parameter.Value.Name, value)
			}
		}
		requests = append(requests, strings.TrimSuffix(path+"?"+query.Encode(), "?"))
	}
	slices.Sort(requests)
	return requests
}
