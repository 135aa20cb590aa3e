package record

import (
	"bytes"
	"encoding/binary"
	"testing"
)

func TestShortVarintsAreTheStandardOnes(t *testing.T) {
	for power := uint64(1); power < shortVarintLimit; power *= 2 {
		for _, value := range []uint64{power - 1, power, power + power/3, 2*power - 1} {
			want, word := binary.AppendUvarint(nil, value), make([]byte, 8)
			if length := putShortUvarint(word, value); !bytes.Equal(word[:length], want) {
				t.Errorf("%d is written as %x, want %x", value, word[:length], want)
			}
			copy(word[len(want):], "\xff\x01\xff\xff\xff\xff\xff")
			if got, length := shortUvarint(binary.LittleEndian.Uint64(word)); got != value || length != len(want) {
				t.Errorf("%x is read as %d in %d bytes, want %d", word, got, length, value)
			}
		}
	}
}
