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

// texts keeps nil apart from empty: no candidates given is not an empty list of them.
func texts(ids bounded[jsonID]) []string {
	if ids == nil {
		return nil
	}
	result := make([]string, len(ids))
	for i, id := range ids {
		result[i] = string(id)
	}
	return result
}
