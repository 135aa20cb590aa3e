package scalar

import (
	"slices"
	"strings"

	"fancl/internal/input/document"
)

// Truth reads a word in lower case as true or false.
func Truth(word []byte) (value, ok bool) {
	switch string(word) {
	case "true", "t", "yes", "y", "1", "1.0", "\x01":
		return true, true
	case "false", "f", "no", "n", "0", "0.0", "\x00":
		return false, true
	}
	return false, false
}

// IsMissingTime reports whether a cell is a mark for a missing time.
func IsMissingTime(cell []byte) bool {
	return document.IsNullText(cell) || string(cell) == "NaT" || string(cell) == "-"
}

// These are shops' words for whether an item can be bought, in lower case and without blanks or punctuation.
var (
	forSaleWords = strings.Fields("instock available availablefororder limitedavailability preorder presale backorder onbackorder " +
		"instoreonly onlineonly madetoorder published publish active live visible enabled")
	notForSaleWords = strings.Fields("outofstock soldout unavailable notavailable notforsale discontinued " +
		"unpublished draft pending private archived inactive hidden invisible disabled")
	wordBreaks = strings.NewReplacer(" ", "", "_", "", "-", "")
)

// ForSale reads a shop's word for whether an item can be bought, such as in_stock, Draft or https://schema.org/SoldOut.
func ForSale(text string) (forSale, ok bool) {
	word := wordBreaks.Replace(strings.ToLower(text[strings.LastIndexByte(text, '/')+1:]))
	forSale = slices.Contains(forSaleWords, word)
	return forSale, forSale || slices.Contains(notForSaleWords, word)
}
