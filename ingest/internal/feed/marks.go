package feed

import (
	"bytes"
	"regexp"
	"strings"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
)

// Effect is what a change does to a row. Where a record says two things, the greater Effect counts.
type Effect int8

// The effects, from the weakest to the strongest.
const (
	NoEffect Effect = iota
	Writes
	Snapshots // writes a row that may be much older than the change
	Skips     // the row as it was before an update, or no row at all
	Deletes
	Truncates
)

// effectWords are the words of change feeds, in lower case.
var effectWords = map[Effect]string{
	Writes: "c u i create created insert inserted update updated upsert replace modify +i +u " +
		"update_postimage update_after update-insert",
	Snapshots: "r l read snapshot load refresh init bootstrap-insert",
	Skips: "m -u update_preimage update_before bootstrap-start bootstrap-complete heartbeat " +
		"query alter table-create table-alter database-create database-alter",
	Deletes:   "d -d del delete deleted remove removed update-delete",
	Truncates: "t truncate",
}

var effects = func() map[string]Effect {
	index := map[string]Effect{}
	for e, words := range effectWords {
		for word := range strings.FieldsSeq(words) {
			index[word] = e
		}
	}
	return index
}()

// EffectOf returns what a change feed's word for an operation means, in any case.
func EffectOf(word []byte) Effect {
	var buffer [scan.WordBytes]byte
	return effects[string(scan.AppendLower(buffer[:0], word))]
}

// FaultTruncated is the fault of a change that empties a table.
var FaultTruncated = reject.Faultf("the change feed emptied its table, which fancl does not follow: " +
	"delete the rows one by one, or start on an empty store")

// Mark is a member or a cell that may say that its row is a deletion.
type Mark struct {
	Field  field.Field
	Name   string
	Text   []byte
	Mapped bool // a setting named it, so there is no doubt of its meaning
}

// MarkOf returns the mark in a chosen member, which has that text.
func MarkOf(c field.Choice, text []byte) Mark {
	return Mark{Field: c.Field, Name: c.Value.Name(), Text: text, Mapped: c.Rank == field.MappedRank}
}

// IsDebeziums reports whether the mark is one that Debezium adds to a row as it takes off the envelope.
func (m Mark) IsDebeziums() bool { return m.Name == "__deleted" || m.Name == "__op" }

// Effect returns what a mark says of its row, or a fault if that is in doubt.
func (m *Mark) Effect(item, loose bool) (Effect, *reject.Fault) {
	var buffer [scan.WordBytes]byte
	word := scan.AppendLower(buffer[:0], m.Text)
	value, isTruth := scalar.Truth(word)
	switch m.Field { //nolint:exhaustive // the other fields are not marks
	case field.Deleted:
		return m.deletedEffect(word)
	case field.Change:
		return m.changeEffect(word)
	case field.Status:
		return m.StatusEffect(word, loose || item)
	case field.Active:
		switch {
		case item || !isTruth || value:
		case m.Mapped || field.PlainName(m.Name) == "fivetranactive":
			return Deletes, nil
		default:
			return NoEffect, m.doubt("active=%.64s if so, or active=- if not")
		}
	case field.Doubtful:
		if value && string(word) != "1" || value && !strings.Contains(field.PlainName(m.Name), "count") ||
			scalar.LooksLikeTime(m.Text, false) && !zeroDate.Match(m.Text) {
			return NoEffect, m.doubt("deleted=%.64s if so, or deleted=- if not")
		}
	}
	return NoEffect, nil
}

func (m *Mark) doubt(settings string) *reject.Fault {
	const format = "%.64q may mark the row as deleted: set --fields (fields), or for delimited text --columns, to "
	return reject.Faultf(format+settings, m.Name, m.Name)
}

// zeroDate matches what schemas that allow no null write for "never".
var zeroDate = regexp.MustCompile(`^(0000-|0001-01-01|1900-01-01|1970-01-01|1969-12-31|9999-|-?infinity$|0\.0+$|-1$)`)

func (m *Mark) deletedEffect(word []byte) (Effect, *reject.Fault) {
	value, isTruth := scalar.Truth(word)
	switch {
	case value, effects[string(word)] == Deletes, string(word) == "x":
		return Deletes, nil
	case isTruth, len(word) == 0, document.IsNullText(m.Text), scalar.IsMissingTime(m.Text), zeroDate.Match(m.Text):
		return NoEffect, nil
	case bytes.ContainsAny(m.Text, "123456789"): // a time, or the row's id as a unique index needs it
		return Deletes, nil
	}
	return NoEffect, reject.Faultf("%.64q is neither true, false nor a time: if it marks no deletions, "+
		"set --fields (fields), or for delimited text --columns, to deleted=-", m.Name)
}

func (m *Mark) changeEffect(word []byte) (Effect, *reject.Fault) {
	name := m.Name
	switch {
	case strings.HasSuffix(name, "$operation") && string(word) == "1": // SQL Server numbers its changes
		return Deletes, nil
	case strings.HasSuffix(name, "$operation") && string(word) == "3":
		return Skips, nil
	case string(word) == "-1" && (strings.HasSuffix(name, "sign") || strings.HasSuffix(name, "diff")):
		return Deletes, nil
	}
	e := effects[string(word)]
	switch {
	case e == NoEffect:
		return m.StatusEffect(word, false)
	case e == Skips && !bytes.Contains(word, []byte{'u'}), string(word) == "t", string(word) == "query":
		return NoEffect, nil // too common a word to be trusted outside an envelope
	}
	return e, nil
}

// StatusEffect judges a word from a field that has other uses, such as a status. With loose, as for a click or an
// item, a word such as remove_from_cart is not taken for a possible deletion.
func (m *Mark) StatusEffect(word []byte, loose bool) (Effect, *reject.Fault) {
	has := func(part string) bool { return bytes.Contains(word, []byte(part)) }
	switch {
	case len(word) > 1 && effects[string(word)] == Deletes, string(word) == "unrate":
		return Deletes, nil
	case has("undelet"), has("not_delet"), has("not delet"):
	case string(word) == "d", has("delet"), !loose && (has("tombstone") || has("retract") || has("remov")):
		if m.Field == field.Type {
			return NoEffect, reject.Faultf("the type %.64q may mark a deletion: say what it means with "+
				"--event-types (event_types), as in %.64[1]s=delete", string(m.Text))
		}
		return NoEffect, reject.Value(m.Text, m.doubt(m.Field.String()+"=- if it does not; if it does, "+
			"have the source write \"delete\" in %.64s").Reason)
	}
	return NoEffect, nil
}
