package delimited

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
	"fancl/internal/input/survey"
	"fancl/internal/support/exact"
)

// typeRows is how many rows, within the first megabyte, settle the types of the attributes.
const typeRows = 20_000

// cellType is the one type that all the cells of a column get. The report shows these words.
type cellType string

const (
	noType  cellType = "" // the column has had no value yet
	texts   cellType = "text"
	numbers cellType = "numbers"
	truths  cellType = "true or false"
	dates   cellType = "dates"
	lists   cellType = "lists"
	objects cellType = "JSON" // the column is named "attributes", and each cell holds several
)

// attributeColumn reads the cells of a column that is an attribute of items.
type attributeColumn struct {
	name   string
	typ    cellType
	mark   byte   // the decimal mark of its numbers
	unit   string // their currency, or "%"
	tokens bool   // blanks separate the elements of its lists
	merges bool   // a cell changes only this attribute
	times  *scalar.TimeParser
	survey *survey.Survey
	warned bool // of a cell that does not have its type
}

// inspectItems reads ahead in a file of items. It settles the types of the attributes, and looks for items that are not for sale.
func (l *layout) inspectItems(text []byte, b *event.Builder) {
	cells := l.sampleColumns(text)
	times := *b.Times // the attributes' dates may be in another order than the rows' own times
	times.LearnOrder()
	l.attributes = map[int]*attributeColumn{}
	marks := map[byte]bool{} // the decimal marks that some column settles
	for i, f := range l.columns {
		if f != field.Attributes {
			continue
		}
		l.attributes[i] = &attributeColumn{name: l.name(i), tokens: l.holdsTokens(i), times: &times, survey: b.Rules.Survey}
		l.attributes[i].merges = b.Rules.Merge
		marks[settledMark(cells[i])] = true
		for _, cell := range cells[i] {
			if times.DayOrder() != "" || !scalar.IsWrittenDate([]byte(cell)) {
				break
			}
			_, _ = times.ParseText(cell, true) // only to learn the order of day and month
		}
	}
	hides := slices.Contains(l.columns, field.Hidden) || slices.Contains(l.columns, field.Active)
	for i := range l.columns {
		if a := l.attributes[i]; a != nil {
			a.mark = cmp.Or(settledMark(cells[i]), onlyMark(marks))
			a.setType(cells[i], l.forms[i])
			a.noteGuessedPoint(cells[i], l.separator)
		}
		if b.Rules.Items && !hides && b.Rules.Survey != nil && field.MaySayAvailability(l.name(i)) {
			for _, cell := range event.Distinct(cells[i]) {
				b.NoteAvailability(l.name(i), []byte(cell), "--columns (columns)")
			}
		}
	}
}

// sampleColumns returns the values of each column in the first rows that name an item.
func (l *layout) sampleColumns(text []byte) [][]string {
	sample := candidate{layout: *l}
	sample.readRows(text, typeRows)
	if len(text) > stream.MaxEventBytes && len(sample.rows) > 0 {
		sample.rows = sample.rows[:len(sample.rows)-1] // it may be cut short
	}
	item := slices.Index(l.columns, field.Item)
	columns := make([][]string, len(l.columns))
	for _, row := range sample.rows {
		var cells [][]byte
		for _, cell := range row.cells {
			cells = append(cells, []byte(cell))
		}
		isHeader := l.isHeader(cells)
		cells = l.withPartition(cells)
		if isHeader || len(cells) > len(columns) || item >= len(cells) || len(cells[item]) == 0 {
			continue
		}
		for i, cell := range cells {
			if !isMissing(string(cell)) {
				columns[i] = append(columns[i], string(cell))
			}
		}
	}
	return columns
}

// spreadsheetError matches what a formula that has failed leaves in its cell.
var spreadsheetError = regexp.MustCompile(`^#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|ERROR!)$`)

func isMissing(cell string) bool {
	return cell == "" || document.IsNullText([]byte(cell)) || cell[0] == '#' && spreadsheetError.MatchString(cell)
}

// settledMark returns the decimal mark with which alone all cells are numbers, or else EitherMark.
func settledMark(cells []string) byte {
	fits := func(mark byte) bool {
		return !slices.ContainsFunc(cells, func(cell string) bool {
			_, _, ok := scalar.Amount(cell, mark)
			return !ok && cell != "-"
		})
	}
	return onlyMark(map[byte]bool{'.': fits('.'), ',': fits(',')})
}

func onlyMark(marks map[byte]bool) byte {
	switch {
	case marks['.'] == marks[',']:
		return scalar.EitherMark
	case marks['.']:
		return '.'
	}
	return ','
}

// setType takes the first type that all cells have, or else text. The form is what Options.Columns says, if anything.
func (a *attributeColumn) setType(cells []string, form string) {
	isList := func(cell string) bool { return cell[0] == '[' && strings.HasSuffix(cell, "]") }
	switch {
	case form == textForm:
		a.typ = texts
	case field.PlainName(a.name) == "attributes":
		a.typ = objects
	case form == listForm || a.tokens || mostly(cells, isList):
		a.typ = lists
	case len(cells) > 0:
		a.inferType(cells)
	}
}

func (a *attributeColumn) inferType(cells []string) {
	for _, cell := range cells {
		if _, unit, ok := scalar.Amount(cell, cmp.Or(a.mark, '.')); ok && unit != "" {
			a.unit = unit
			break
		}
	}
	types := []cellType{truths, numbers, dates}
	if a.holdsDayCounts(cells) {
		types = []cellType{dates}
	}
	misfits := map[cellType]string{}
	for _, a.typ = range types {
		at := slices.IndexFunc(cells, func(cell string) bool { return !a.fits(cell) })
		if at < 0 && slices.ContainsFunc(cells, func(cell string) bool { return cell != "-" }) {
			return
		}
		misfits[a.typ] = cells[max(at, 0)]
	}
	a.typ = texts
	a.explainText(cells, misfits)
}

// datedName matches the plain names of columns in which a number such as 45296 is likely a spreadsheet's date.
var datedName = regexp.MustCompile(`date|released|published|created|added|modified|launch`)

// holdsDayCounts reports whether the cells are a spreadsheet's dates. Unless the time format says so, it only warns.
func (a *attributeColumn) holdsDayCounts(cells []string) bool {
	likely := datedName.MatchString(field.PlainName(a.name)) && !slices.ContainsFunc(cells, func(cell string) bool {
		days, fault := scalar.ParseNumber(cell)
		return fault != nil || !scalar.MayBeSpreadsheetDate(days)
	})
	if likely && !a.times.CountsSpreadsheetDays() {
		a.warn("is read as numbers such as %.64q: if they are a spreadsheet's dates, set --time-format (time_format) to excel", cells[0])
	}
	return likely && a.times.CountsSpreadsheetDays()
}

// explainText warns if a column is text though most of its cells look like numbers or dates, as filters would then fail in silence.
func (a *attributeColumn) explainText(cells []string, misfits map[cellType]string) {
	switch number, date := misfits[numbers], misfits[dates]; {
	case mostly(cells, scalar.IsAmount) && scalar.IsAmount(number):
		a.warn("is read as text, as the currency, the decimal mark or the thousands of %.64q are in doubt: "+
			"write all in one currency, with a decimal point and no thousands separator", number)
	case mostly(cells, scalar.IsAmount):
		a.warn("is read as text, as %.64q is no number: correct that, or %s", number, a.textAdvice())
	case mostly(cells, func(cell string) bool { return scalar.IsWrittenDate([]byte(cell)) }):
		if _, fault := a.times.ParseText(date, true); fault != nil {
			a.warn("is read as text, and not as dates, because of %.64q: %s", date, fault.Reason)
		} else {
			a.warn("is read as text, as %.64q is no date: correct that, or %s", date, a.textAdvice())
		}
	}
}

// noteGuessedPoint warns of a number such as 1.200 if nothing settles the decimal mark.
// It is silent if commas separate the cells, as those who write a decimal comma seldom save files so.
func (a *attributeColumn) noteGuessedPoint(cells []string, separator string) {
	at := slices.IndexFunc(cells, func(cell string) bool { return strings.Contains(cell, ".") })
	if a.typ == numbers && a.mark == scalar.EitherMark && separator != "," && at >= 0 {
		a.warn("has numbers such as %.64q, whose point is read as a decimal mark: if it separates thousands, remove it", cells[at])
	}
}

// mostly reports whether over half of the first cells pass a test.
func mostly(cells []string, test func(string) bool) bool {
	cells = cells[:min(len(cells), sampleRows)]
	passed := 0
	for _, cell := range cells {
		if test(cell) {
			passed++
		}
	}
	return 2*passed > len(cells)
}

func (a *attributeColumn) warn(format string, args ...any) {
	a.survey.Warn(fmt.Sprintf("the attribute %.64q ", a.name) + fmt.Sprintf(format, args...))
}

func (a *attributeColumn) textAdvice() string {
	return "if it is text, add " + field.ShellWord("attributes="+a.name+":"+textForm) + " to --columns (columns)"
}

func (a *attributeColumn) fits(cell string) bool {
	_, ok := a.value(cell)
	return ok
}

// value returns a cell in the column's type, or nil if it stands for none. It returns false if the cell has another type.
func (a *attributeColumn) value(cell string) (value any, ok bool) {
	if cell == "-" && a.typ != texts {
		return nil, true
	}
	switch a.typ {
	case truths:
		return strings.EqualFold(cell, "true"), strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false")
	case numbers:
		return a.number(cell)
	case dates:
		return a.date(cell)
	case lists:
		return a.list(cell), true
	case noType, texts, objects:
	}
	return cell, true
}

func (a *attributeColumn) number(cell string) (value any, ok bool) {
	digits, unit, ok := scalar.Amount(cell, a.mark)
	if !ok || unit != a.unit && (unit != "" || a.unit == "%") {
		return nil, false
	}
	if unit == "%" && !strings.ContainsAny(digits, "eE") {
		digits += "e-2"
	}
	return exact.Number(digits), true
}

// date returns 2006-01-02, or RFC 3339 in UTC if the cell has a time of day. Filters compare those rightly as text.
func (a *attributeColumn) date(cell string) (value any, ok bool) {
	isDayCount := a.times.CountsSpreadsheetDays() && scalar.IsNumber(cell)
	if !isDayCount && !scalar.IsWrittenDate([]byte(cell)) {
		return nil, false
	}
	t, fault := a.times.ParseText(cell, true)
	switch {
	case fault != nil || t.IsZero():
		return nil, fault == nil
	case scalar.IsWhole(cell) || scalar.LacksClock([]byte(cell)) && t.Hour()+t.Minute()+t.Second() == 0:
		return t.Format(time.DateOnly), true
	}
	return t.UTC().Format(time.RFC3339Nano), true
}

func (a *attributeColumn) list(cell string) []any {
	parts, isLiteral := event.SplitListLiteral(cell)
	switch {
	case a.tokens:
		parts = strings.Fields(cell)
	case !isLiteral:
		parts = event.SplitList(cell, false)
	}
	elements := []any{}
	for _, part := range parts {
		elements = append(elements, strings.TrimSpace(part))
	}
	return elements
}

// describe returns the column's type for the report.
func (a *attributeColumn) describe() string {
	switch {
	case a.typ == noType:
		return ""
	case a.typ == numbers && a.unit == "%":
		return " as numbers where 1 is 100 %"
	case a.typ == numbers && a.unit != "":
		return " as numbers in " + a.unit
	}
	return " as " + string(a.typ)
}

// addTo adds a cell to the attributes of its item. Even an empty cell makes the row replace them, unless the column holds JSON.
// In a merge an empty cell changes nothing, and only NULL or \N removes the attribute.
func (a *attributeColumn) addTo(item *event.ItemRecord, cell string) {
	var object map[string]any
	if a.typ == objects {
		object = event.ObjectInText([]byte(cell))
	}
	if item.Attributes == nil && (object != nil || a.typ != objects) {
		item.Attributes = map[string]any{}
	}
	maps.Copy(item.Attributes, object)
	if a.merges && a.typ != objects && (strings.EqualFold(cell, "null") || cell == `\N`) {
		item.Attributes[a.name] = nil
	}
	if a.typ == objects || isMissing(cell) {
		return
	}
	if a.typ == noType {
		a.setType([]string{cell}, "")
	}
	value, ok := a.value(cell)
	if ok && value != nil {
		item.Attributes[a.name] = value
	}
	if !ok && !a.warned {
		a.warned = true
		a.warn("holds %s in the first rows, so later cells such as %.64q are left out: correct them, or %s", a.typ, cell, a.textAdvice())
	}
}
