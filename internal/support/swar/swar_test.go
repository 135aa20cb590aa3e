package swar

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestWithinAgreesWithAByteAtATime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		length := 8 + random.IntN(20)
		text, low, high := make([]byte, length), make([]byte, length), make([]byte, length)
		for i := range text {
			text[i] = byte(random.IntN(128))
			low[i] = text[i] - byte(random.IntN(int(text[i])+1))
			high[i] = text[i] + byte(random.IntN(128-int(text[i])))
		}
		var ranges []Range
		for next := 0; next < length; next += 8 {
			at := min(next, length-8)
			ranges = append(ranges, NewRange(WordAt(low, at), WordAt(high, at)))
		}
		changed := random.IntN(length)
		text[changed] = byte(random.IntN(256))
		want := text[changed] >= low[changed] && text[changed] <= high[changed]
		if Within(text, ranges) != want {
			t.Fatalf("%v between %v and %v: want %v", text, low, high, want)
		}
	}
}

func TestPaddedDigitsSpellTheirNumber(t *testing.T) {
	for number := uint64(9); number < 1e8; number = 3*number + 7 {
		digits := fmt.Sprint(number)
		word := Padded(WordAt([]byte(digits+"xxxxxxx"), 0), len(digits))
		if got := EightDigits(word); got != number || MarkNonDigits(word) != 0 {
			t.Errorf("%d was read as %d", number, got)
		}
	}
}
