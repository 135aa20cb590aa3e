package ingest

import (
	"fmt"
	"slices"
	"strings"

	"fancl/internal/input/document"
	"fancl/internal/input/survey"
	"fancl/store"
)

// The functions in this file tell Options.Survey how the input is being read.

func (p *Parser) noteEvent(e *store.Event) {
	if p.survey.WantsExample() {
		p.survey.AddExample(AppendJSON(nil, e))
	}
	p.survey.AddEvent(e, e.Time != NoTime)
}

// noteSelection notes which members of a row were chosen, and which were not.
func (p *Parser) noteSelection(row document.Value) {
	s := &p.selection
	describes := p.options.Items || string(unwrap(s.chosen[opField].value).Text()) == "item"
	var used []document.Value
	use := func(f field, value document.Value) {
		if value.Exists() && p.reads(f, describes) {
			used = append(used, value)
			p.noteSource(f, value.Name())
		}
	}
	for f := range valueFields {
		use(f, s.chosen[f].value)
	}
	for _, mark := range s.marks {
		use(mark.field, mark.value)
	}
	for _, loser := range s.losers {
		p.noteRival(loser.field, s.chosen[loser.field], loser, "--fields (fields)")
	}
	p.noteMembers(row, "", used)
}

// reads reports whether a field counts in the events of ratings, or in those that describe items.
func (p *Parser) reads(f field, describes bool) bool {
	switch f {
	case userField, ratingField, anonymousField:
		return !describes
	case typeField:
		return p.types != nil && !describes
	case fromField:
		return string(p.selection.chosen[opField].value.Text()) == "merge"
	case statusField, doubtfulField, reachField:
		return false // of use only in the rare event that says so
	case activeField:
		return describes || p.mappings[f] != nil
	}
	return describes || !f.describesItem()
}

// noteMembers notes the members of an object, and looks into those that hold a used one.
func (p *Parser) noteMembers(object document.Value, prefix string, used []document.Value) {
	for member := range object.All() {
		name := prefix + member.Name()
		switch {
		case slices.ContainsFunc(used, member.Is):
			p.survey.Read(name)
		case slices.ContainsFunc(used, member.Contains):
			p.survey.Read(name)
			p.noteMembers(member, strings.TrimSuffix(name, ".")+".", used)
		case object.Kind() != document.Array:
			p.survey.Ignore(name)
		}
	}
}

// noteSource keeps the first name that a field was read from, for the format.
func (p *Parser) noteSource(f field, name string) {
	if p.sources[f] == "" {
		p.sources[f] = strings.Clone(name)
		if f == ratingField {
			p.noteRatingName(name)
		}
	}
}

// noteRival warns if an id or a rating could have come from another member or column.
func (p *Parser) noteRival(f field, holder, loser choice, flag string) {
	isName := strings.HasPrefix(plainName(holder.value.Name()), plainName(loser.value.Name()))
	guessed := f == timeField && holder.rank >= guessRank
	if holder.rank == mappedRank || isName || f > ratingField && !guessed || p.options.Items && f != itemField {
		return
	}
	p.survey.Warn(fmt.Sprintf("the %s is read from %.64q, and not from %.64q: if that is wrong, say so with %s",
		f, holder.value.Name(), loser.value.Name(), flag))
}

// describeSources says where the fields were found, unless each had its canonical name.
func (p *Parser) describeSources() string {
	var parts []string
	renamed := false
	for f, name := range p.sources {
		if name != "" {
			parts = append(parts, fmt.Sprintf("%s from %.64q", field(f), name))
			renamed = renamed || name != field(f).String()
		}
	}
	description := ""
	if p.feed != "" {
		description = ", a change feed like " + p.feed + "'s"
	}
	if renamed {
		description += "; " + strings.Join(parts, ", ")
	}
	return description
}

// noteLayout notes the columns of delimited text that are not read, and the doubts about those that are.
func (p *Parser) noteLayout(l *layout) {
	for i, f := range l.columns[:min(len(l.columns), max(l.width, len(l.header)))] {
		if !l.isRead(i, p) && !l.genreFlags {
			p.survey.Ignore(l.name(i))
		}
		if f == ratingField {
			p.noteRatingName(l.name(i))
		}
	}
	for _, r := range l.rivals {
		if !slices.Contains(l.given, r.loser.field) {
			p.noteRival(r.loser.field, r.holder, r.loser, "--columns (columns)")
		}
	}
	if l.countsRows {
		p.survey.Warn("the first column counts the rows, and is read as the user: " +
			"if it is an index, skip it with --columns (columns), as in -,user,item,rating")
	}
}

// noteRatingName warns of a count that is read as a rating.
func (p *Parser) noteRatingName(name string) {
	switch plainName(name) {
	case "plays", "playcount", "clicks", "count":
		if !p.options.Implicit && !p.options.Items {
			p.survey.Warn(survey.CountsWarning)
		}
	}
}
