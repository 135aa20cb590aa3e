package document

import (
	"iter"
	"time"
)

// Value is a value in a Document, valid until its Reset. The zero Value is an absent
// one, of kind Null, so that a chain of calls to Member needs no checks.
type Value struct {
	nodes []node // the value, and all that follows it in its Document
}

// Exists reports whether the value is there at all. A null is.
func (v Value) Exists() bool { return len(v.nodes) > 0 }

// Is reports whether two values are at the same place in the same Document.
func (v Value) Is(other Value) bool {
	return v.Exists() && other.Exists() && &v.nodes[0] == &other.nodes[0]
}

// Contains reports whether another value of the same Document lies within v.
func (v Value) Contains(other Value) bool {
	at := len(v.nodes) - len(other.nodes) // both run to the end of their Document
	return other.Exists() && at > 0 && at <= int(v.nodes[0].size) && &v.nodes[at] == &other.nodes[0]
}

// Kind returns the value's type.
func (v Value) Kind() Kind {
	if len(v.nodes) == 0 {
		return Null
	}
	return v.nodes[0].kind
}

// IsUnset reports whether the value is a zero that [Document.MarkUnset] has marked.
func (v Value) IsUnset() bool { return len(v.nodes) > 0 && v.nodes[0].unset }

// Name returns the name that the value has in its object.
func (v Value) Name() string {
	if len(v.nodes) == 0 {
		return ""
	}
	return v.nodes[0].name
}

// Text returns the text of a string, a number, a Boolean or bytes, and else nil.
func (v Value) Text() []byte {
	if len(v.nodes) == 0 {
		return nil
	}
	return v.nodes[0].text
}

// Time returns a value of kind Time or LocalTime, in UTC.
func (v Value) Time() time.Time {
	return time.Unix(v.nodes[0].seconds, int64(v.nodes[0].nanos)).UTC()
}

// All yields the members of an object, or the elements of an array.
func (v Value) All() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if len(v.nodes) == 0 {
			return
		}
		for at := 1; at <= int(v.nodes[0].size); at += 1 + int(v.nodes[at].size) {
			if !yield(Value{nodes: v.nodes[at:]}) {
				return
			}
		}
	}
}

// Member returns the last member of that name, as JSON's readers do.
func (v Value) Member(name string) (found Value) {
	if v.Kind() != Object {
		return Value{}
	}
	for member := range v.All() {
		if member.nodes[0].name == name {
			found = member
		}
	}
	return found
}

// Element returns the value at a place in an array or an object, from 0.
func (v Value) Element(place int) Value {
	for element := range v.All() {
		if place == 0 {
			return element
		}
		place--
	}
	return Value{}
}

// Only returns the member of an object that has exactly one.
func (v Value) Only() Value {
	if v.Kind() != Object || v.nodes[0].size == 0 || v.nodes[0].size != 1+v.nodes[1].size {
		return Value{}
	}
	return Value{nodes: v.nodes[1:]}
}
