package swar

import (
	"fmt"
	"testing"
)

func TestPaddedDigitsSpellTheirNumber(t *testing.T) {
	for number := uint64(9); number < 1e8; number = 3*number + 7 {
		digits := fmt.Sprint(number)
		word := Padded(WordAt([]byte(digits+"xxxxxxx"), 0), len(digits))
		if got := EightDigits(word); got != number || MarkNonDigits(word) != 0 {
			t.Errorf("%d was read as %d", number, got)
		}
	}
}
