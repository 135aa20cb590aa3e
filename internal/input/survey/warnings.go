package survey

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"fancl/internal/input/document"
	"fancl/store"
)

func (s *Survey) allWarnings() []string {
	warnings := slices.Clone(s.warnings)
	add := func(applies bool, format string, args ...any) {
		if applies {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	add(!s.implicit && s.ratings.LookLikeCounts() && !slices.Contains(warnings, CountsWarning), "%s", CountsWarning)
	add(len(s.types) > 0 && (s.implicit || len(s.types) > 1),
		"the events have types (%s), which all count alike: give each its meaning with --event-types (event_types)",
		strings.Join(s.types, ", "))
	add(s.times.untimed > 0 && !s.keptTimes,
		"%s no time: each counts from when it arrives, so sending it again undoes a later rating or deletion",
		eventsHave(s.times.untimed))
	add(s.times.future > 0,
		"%s a time in the future, which outranks all that happens before then: "+
			"if the times are local, name their zone with --time-zone (time_zone)", eventsHave(s.times.future))
	add(s.times.early > 0,
		"%s a time in 1970: if the numbers are not Unix seconds, set --time-format (time_format) to days, or to ignore",
		eventsHave(s.times.early))
	add(s.ids.rounded != "",
		"ids such as %q are in scientific notation: a spreadsheet has probably rounded them, "+
			"and made several into one; export the column as text", s.ids.rounded)
	add(s.ids.denormal != "",
		"ids such as %+q are not in Unicode's normal form NFC: the same text in another normal form is another id; "+
			"normalize the ids at their source", s.ids.denormal)
	add(s.ids.decimal, "%s", DecimalIDsWarning)
	add(s.ids.placeholder != "",
		"the id %q is what a program writes when it has none, and all who have it count as one: "+
			"have the source leave it out, and send an anonymousId for a visitor", s.ids.placeholder)
	add(s.ids.list != "",
		"items such as %.64q look like lists, and each is read as one id: "+
			`give each item a row of its own, or send JSON with a list such as "items": ["a", "b"]`, s.ids.list)
	return warnings
}

func eventsHave(count int) string {
	if count == 1 {
		return "1 event has"
	}
	return fmt.Sprintf("%d events have", count)
}

// ids holds an example of each kind of doubtful id.
type ids struct {
	rounded, denormal, placeholder, list string
	decimal                              bool
}

var scientific = regexp.MustCompile(`^\d([.,]\d+)?[Ee]\+\d+$|^\d[.,]\d+[Ee]\d+$`)

func (d *ids) add(id []byte) {
	var union byte
	for _, c := range id {
		union |= c
	}
	if union <= 0x3f { // the id has no letter and nothing beyond ASCII, so it cannot be doubtful
		return
	}
	if union >= utf8.RuneSelf && d.denormal == "" && !norm.NFC.IsNormal(id) {
		d.denormal = string(id)
	}
	d.decimal = d.decimal || LooksLikeDecimal(id)
	mayBeNumber := len(id) > 3 && id[0] <= '9' && (id[1] == '.' || id[1] == ',' || id[2] == '+')
	if mayBeNumber && d.rounded == "" && bytes.ContainsAny(id, "Ee") && scientific.Match(id) {
		d.rounded = string(id)
	}
}

// DecimalIDsWarning is the advice for ids that look like decimals.
const DecimalIDsWarning = "ids such as Kg== are numbers in base64, as Kafka Connect writes a NUMERIC column in JSON with no schema: " +
	"set the connector's decimal.handling.mode to string"

// LooksLikeDecimal reports whether an id is the bytes of a number in base64. Only padding tells that from
// a word, and a third of all lengths have none. Longer text in base64, such as User:12, is a common kind of id.
func LooksLikeDecimal(id []byte) bool {
	const longest, shortestText = 12, 5 // in base64, and in bytes
	if len(id) == 0 || len(id) > longest || id[len(id)-1] != '=' {
		return false
	}
	number, err := base64.StdEncoding.Strict().AppendDecode(nil, id)
	isText := len(number) >= shortestText && !bytes.ContainsFunc(number, func(r rune) bool { return r < ' ' || r > '~' })
	return err == nil && !isText
}

// listOfIDs matches two or more codes with digits, as in "N1 N2" or "[3, 5]", or three or more words with only a separator between.
var listOfIDs = regexp.MustCompile(`^[\[{(]?['"]?[\w-]*\d[\w-]*(['"]?[ ,;|]+['"]?[\w-]*\d[\w-]*)+['"]?[\]})]?$|` +
	`^[\w-]+([,;|][\w-]+){2,}$|^\[['"].*['"], ?['"].*['"]\]$`)

func (d *ids) addItem(id []byte) {
	if !slices.ContainsFunc(id, func(c byte) bool { return c < '0' || c > '9' }) {
		return // digits alone, the usual id, raise no doubt
	}
	d.add(id)
	if d.list == "" && bytes.ContainsAny(id, " ,;|") && listOfIDs.Match(id) {
		d.list = string(id)
	}
}

// CheckPlaceholders notes an id such as "undefined" in an event.
func (s *Survey) CheckPlaceholders(e *store.Event) {
	for _, id := range [][]byte{e.User, e.Item} {
		if s.ids.placeholder == "" && document.IsPlaceholderID(id) {
			s.ids.placeholder = string(id)
		}
	}
}

// CountsWarning is the advice for ratings that look like counts.
const CountsWarning = "the ratings look like counts of plays or clicks, and are fitted as stars: " +
	"if they are counts, set feedback to implicit"

// Ratings describes a run of ratings. The zero value has none.
type Ratings struct {
	count     int
	low, high float32
	sum       float64
	fractions int
	small     int // 1 or 2
	large     int // over 100, where rating scales end
}

// Add notes a rating.
func (r *Ratings) Add(rating float32) {
	if r.count == 0 || rating < r.low {
		r.low = rating
	}
	if r.count == 0 || rating > r.high {
		r.high = rating
	}
	r.count++
	r.sum += float64(rating)
	switch {
	case rating != float32(int64(rating)):
		r.fractions++
	case rating == 1 || rating == 2:
		r.small++
	case rating > 100:
		r.large++
	}
}

// LookLikeCounts reports whether the ratings are whole numbers with a long tail, or all 1.
// A few strays among stars do not make them so.
func (r *Ratings) LookLikeCounts() bool {
	if r.count < 5 || r.fractions > 0 || r.low < 0 {
		return false
	}
	mean := r.sum / float64(r.count)
	allOnes := r.low == 1 && r.high == 1 && r.count >= 20
	mostlySmall := 2*r.small > r.count && r.high > 10
	longTail := 20*r.large > r.count && float64(r.high) > 4*mean
	return allOnes || mostlySmall || longTail
}
