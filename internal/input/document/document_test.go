package document

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
	"testing"
)

// plain returns a value as encoding/json would decode it.
func plain(v Value) any {
	switch v.Kind() { //nolint:exhaustive // the other kinds are shown by their text
	case Object:
		members := map[string]any{}
		for member := range v.All() {
			members[member.Name()] = plain(member)
		}
		return members
	case Array:
		elements := []any{}
		for element := range v.All() {
			elements = append(elements, plain(element))
		}
		return elements
	case Number:
		return json.Number(v.Text())
	case Bool:
		return string(v.Text()) == "true"
	case Null:
		return nil
	}
	return string(v.Text())
}

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	f.Add([]byte(` {"a": [1, -2.5e3, {"b\n": null}, []], "c": "\"\u00e9\\", "d": true, "a2": {}} `))
	f.Add([]byte(`{"a":1,"a":false}`))
	f.Add([]byte(`{"a":`))
	f.Fuzz(func(t *testing.T, text []byte) {
		var d Document
		d.Reset()
		if err := d.AddJSON(text); err != nil || bytes.Contains(bytes.ToLower(text), []byte(`\ud`)) {
			return
		}
		var want any
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(plain(d.Root()), want) {
			t.Fatalf("got %v, want %v, %v", plain(d.Root()), want, err)
		}
	})
}

func TestNumbersBecomeTheirDigits(t *testing.T) {
	var d Document
	d.Reset()
	d.AddFloat("", 12, 64)
	d.AddFloat("", 4.5, 64)
	d.AddFloat("", -0.5, 64)
	d.AddFloat("", float64(float32(4.1)), 32)
	d.AddFloat("", math.NaN(), 64)
	d.AddUint("", math.MaxUint64)
	d.AddDecimal("", []byte{0x01, 0xC2}, 2)
	d.AddDecimal("", []byte{0xFF}, 1)
	d.AddDecimal("", []byte{7}, -2)
	for i, want := range []string{"12", "4.5", "-0.5", "4.1", "", "18446744073709551615", "4.5", "-0.1", "700"} {
		if got := string(d.Root().Element(i).Text()); got != want {
			t.Errorf("value %d is %q, want %q", i, got, want)
		}
	}
}
