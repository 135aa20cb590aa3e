package serve

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"fancl/internal/lists/recommend"
)

// listBody is the JSON body of a request for lists. It turns each parameter into the text that a URL would have.
type listBody struct {
	kind recommend.Kind

	values  map[string][]string
	ratings bounded[visitorRating] // a Batch has none
	users   idList                 // only a Batch has them
	fields  map[string]any         // all of it, for another shard
}

func (b *listBody) given(name string) []string { return b.values[name] }

// UnmarshalJSON reads a field at a time, so that a body of countless unknown fields is refused at the first.
func (b *listBody) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, &struct{}{}) // null, or a type error
	}
	b.values = map[string][]string{}
	b.fields = map[string]any{}
	parameters := recommend.Parameters(b.kind)
	decoder := strictDecoder(data)
	_, _ = decoder.Token() // the caller has checked the syntax
	for decoder.More() {
		key, _ := decoder.Token()
		name := strings.ToLower(fmt.Sprint(key)) // as encoding/json matches names
		var err error
		at := slices.IndexFunc(parameters, func(p recommend.Parameter) bool { return p.Name == name })
		switch {
		case at >= 0 && name == "item":
			b.values[name], err = decodeBasket(decoder)
			b.fields[name] = b.values[name]
		case at >= 0:
			b.fields[name], b.values[name], err = decodeParameter(decoder, parameters[at].Form)
		case name == "ratings" && b.kind != recommend.Batch:
			err = decoder.Decode(&b.ratings)
			b.fields[name] = b.ratings
		case name == "users" && b.kind == recommend.Batch:
			err = decoder.Decode(&b.users)
		default:
			err = fmt.Errorf("unknown field %q", key)
		}
		if err != nil {
			return describeJSONError(err, name)
		}
	}
	return nil
}

// decodeParameter returns the next value, and the same as texts. Those are nil for null.
func decodeParameter(decoder *json.Decoder, form recommend.Form) (value any, texts []string, err error) {
	switch form {
	case recommend.Whole:
		return decodeSingle[int](decoder)
	case recommend.Number:
		return decodeSingle[float64](decoder)
	case recommend.Flag:
		return decodeSingle[bool](decoder)
	case recommend.Text:
		return decodeSingle[string](decoder)
	case recommend.ID:
		return decodeSingle[jsonID](decoder)
	case recommend.IDs:
		err = decoder.Decode((*idList)(&texts))
	case recommend.Texts:
		err = decoder.Decode((*oneOrMore)(&texts))
	}
	return texts, texts, err
}

// decodeBasket reads an array of ids, or a single one.
func decodeBasket(decoder *json.Decoder) ([]string, error) {
	var value json.RawMessage
	if err := decoder.Decode(&value); err != nil {
		return nil, err
	}
	if value[0] != '[' {
		value = fmt.Appendf(nil, "[%s]", value)
	}
	var ids idList
	err := json.Unmarshal(value, &ids)
	return ids, err
}

func decodeSingle[T any](decoder *json.Decoder) (any, []string, error) {
	var value *T
	if err := decoder.Decode(&value); err != nil || value == nil {
		return nil, nil, err
	}
	return value, []string{fmt.Sprint(*value)}, nil
}
