package ingest

import (
	"bytes"
	"regexp"
	"strings"

	"fancl/internal/support/swar"
)

// effect is what a change does to a row. Where a record says two things, the later of these counts.
type effect int8

const (
	unknownEffect effect = iota
	writes
	snapshots // writes a row that may be much older than the change
	skips     // the row as it was before an update, or no row at all
	deletes
	truncates
)

// effectWords are the words of change feeds, in lower case.
var effectWords = map[effect]string{
	writes: "c u i create created insert inserted update updated upsert replace modify +i +u " +
		"update_postimage update_after update-insert",
	snapshots: "r l read snapshot load refresh init bootstrap-insert",
	skips: "m -u update_preimage update_before bootstrap-start bootstrap-complete heartbeat " +
		"query alter table-create table-alter database-create database-alter",
	deletes:   "d -d del delete deleted remove removed update-delete",
	truncates: "t truncate",
}

var effects = func() map[string]effect {
	index := map[string]effect{}
	for e, words := range effectWords {
		for word := range strings.FieldsSeq(words) {
			index[word] = e
		}
	}
	return index
}()

func effectOf(word []byte) effect {
	var buffer [wordBytes]byte
	return effects[string(appendLower(buffer[:0], word))]
}

// wordBytes is room for the usual word, so that folding its case takes no allocation.
const wordBytes = 64

func appendLower(b, word []byte) []byte {
	if !swar.IsASCII(word) {
		return append(b, bytes.ToLower(word)...)
	}
	for _, c := range word {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		b = append(b, c)
	}
	return b
}

var faultTruncated = faultf("the change feed emptied its table, which fancl does not follow: " +
	"delete the rows one by one, or start on an empty store")

// mark is a member or a cell that may say that its row is a deletion.
type mark struct {
	field  field
	name   string
	text   []byte
	mapped bool // a setting named it, so there is no doubt of its meaning
}

func markOf(c choice) mark {
	return mark{field: c.field, name: c.value.Name(), mapped: c.rank == mappedRank}
}

// effect returns what a mark says of its row, or a fault if that is in doubt.
func (m *mark) effect(item, loose bool) (effect, *Fault) {
	var buffer [wordBytes]byte
	word := appendLower(buffer[:0], m.text)
	value, isTruth := truth(word)
	switch m.field {
	case deletedField:
		return m.deletedEffect(word)
	case changeField:
		return m.changeEffect(word)
	case statusField:
		return m.statusEffect(word, loose || item)
	case activeField:
		switch {
		case item || !isTruth || value:
		case m.mapped || plainName(m.name) == "fivetranactive":
			return deletes, nil
		default:
			return unknownEffect, m.doubt("active=%.64s if so, or active=- if not")
		}
	case doubtfulField:
		if value && string(word) != "1" || value && !strings.Contains(plainName(m.name), "count") ||
			looksLikeTime(m.text, false) && !zeroDate.Match(m.text) {
			return unknownEffect, m.doubt("deleted=%.64s if so, or deleted=- if not")
		}
	}
	return unknownEffect, nil
}

func (m *mark) doubt(settings string) *Fault {
	const format = "%.64q may mark the row as deleted: set --fields (fields), or for delimited text --columns, to "
	return faultf(format+settings, m.name, m.name)
}

// zeroDate matches what schemas that allow no null write for "never".
var zeroDate = regexp.MustCompile(`^(0000-|0001-01-01|1900-01-01|1970-01-01|1969-12-31|9999-|-?infinity$|0\.0+$|-1$)`)

func (m *mark) deletedEffect(word []byte) (effect, *Fault) {
	value, isTruth := truth(word)
	switch {
	case value, effects[string(word)] == deletes, string(word) == "x":
		return deletes, nil
	case isTruth, len(word) == 0, isNullMarker(m.text), isMissingTime(m.text), zeroDate.Match(m.text):
		return unknownEffect, nil
	case bytes.ContainsAny(m.text, "123456789"): // a time, or the row's id as a unique index needs it
		return deletes, nil
	}
	return unknownEffect, faultf("%.64q is neither true, false nor a time: if it marks no deletions, "+
		"set --fields (fields), or for delimited text --columns, to deleted=-", m.name)
}

func (m *mark) changeEffect(word []byte) (effect, *Fault) {
	name := m.name
	switch {
	case strings.HasSuffix(name, "$operation") && string(word) == "1": // SQL Server numbers its changes
		return deletes, nil
	case strings.HasSuffix(name, "$operation") && string(word) == "3":
		return skips, nil
	case string(word) == "-1" && (strings.HasSuffix(name, "sign") || strings.HasSuffix(name, "diff")):
		return deletes, nil
	}
	e := effects[string(word)]
	switch {
	case e == unknownEffect:
		return m.statusEffect(word, false)
	case e == skips && !bytes.Contains(word, []byte{'u'}), string(word) == "t", string(word) == "query":
		return unknownEffect, nil // too common a word to be trusted outside an envelope
	}
	return e, nil
}

// statusEffect judges a word from a field that has other uses. With loose, as
// for a click or an item, it may speak of removal and mean none: remove_from_cart.
func (m *mark) statusEffect(word []byte, loose bool) (effect, *Fault) {
	has := func(part string) bool { return bytes.Contains(word, []byte(part)) }
	switch {
	case len(word) > 1 && effects[string(word)] == deletes, string(word) == "unrate":
		return deletes, nil
	case has("undelet"), has("not_delet"), has("not delet"):
	case string(word) == "d", has("delet"), !loose && (has("tombstone") || has("retract") || has("remov")):
		if m.field == typeField {
			return unknownEffect, faultf("the type %.64q may mark a deletion: say what it means with "+
				"--event-types (event_types), as in %.64[1]s=delete", string(m.text))
		}
		return unknownEffect, faultIn(m.text, m.doubt(m.field.String()+"=- if it does not; if it does, "+
			"have the source write \"delete\" in %.64s").Reason)
	}
	return unknownEffect, nil
}

// truth reads a word in lower case as true or false.
func truth(word []byte) (value, ok bool) {
	switch string(word) {
	case "true", "t", "yes", "y", "1", "1.0", "\x01":
		return true, true
	case "false", "f", "no", "n", "0", "0.0", "\x00":
		return false, true
	}
	return false, false
}
