package serve

import "encoding/json"

// jsonID is an id in a body. A JSON number stands for its digits.
type jsonID string

func (id *jsonID) UnmarshalJSON(data []byte) error {
	isNumber := data[0] == '-' || ('0' <= data[0] && data[0] <= '9')
	if isNumber {
		*id = jsonID(data)
		return nil
	}
	return json.Unmarshal(data, (*string)(id))
}

// bounded is a JSON array that is refused as soon as it is too long. Decoding
// first and counting after would turn a body of "[{},{},…" into a far larger slice.
type bounded[T any] []T

func (b *bounded[T]) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		return json.Unmarshal(data, (*[]T)(b)) // null, or a type error
	}
	decoder := strictDecoder(data)
	if _, err := decoder.Token(); err != nil {
		return err
	}
	*b = bounded[T]{}
	for decoder.More() {
		if len(*b) == maxListLength {
			return tooLarge("an array in the body has more than %d entries: split the query", maxListLength)
		}
		var element T
		if err := decoder.Decode(&element); err != nil {
			return err
		}
		*b = append(*b, element)
	}
	return nil
}

// idList is a bounded array of ids. It keeps nil apart from empty: no
// candidates given is not an empty list of them.
type idList []string

func (l *idList) UnmarshalJSON(data []byte) error {
	var ids bounded[jsonID]
	if err := ids.UnmarshalJSON(data); err != nil {
		return err
	}
	if ids == nil {
		*l = nil
		return nil
	}
	*l = make(idList, len(ids))
	for i, id := range ids {
		(*l)[i] = string(id)
	}
	return nil
}

// oneOrMore is an array of texts that may be written as its only element.
type oneOrMore []string

func (o *oneOrMore) UnmarshalJSON(data []byte) error {
	if data[0] != '"' {
		return (*idList)(o).UnmarshalJSON(data)
	}
	*o = make(oneOrMore, 1)
	return json.Unmarshal(data, &(*o)[0])
}

// orEmpty makes a nil slice encode as [], not as null.
func orEmpty[T any](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}
