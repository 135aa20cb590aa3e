package field

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fancl/ingest/internal/scalar"
)

// Column is a column of a file or a member of an event, for which advice is wanted.
type Column struct {
	Name  string   // "" if the file has no header
	Field Field    // that it is known to hold, or None
	Cells []string // its first values that are not empty
}

// hints match parts of plain names. They are too loose to read a file by, but good enough to suggest a column.
var (
	hints = map[Field]*regexp.Regexp{
		User:       regexp.MustCompile(`user|customer|email|visitor|client|buyer|member|reviewer|actor|session|cookie|device`),
		Item:       regexp.MustCompile(`sku|item|product|handle|article|movie|book|track|song|asin|isbn|gtin|stockcode`),
		Rating:     regexp.MustCompile(`rating|score|star|grade|vote`),
		Title:      regexp.MustCompile(`title|name`),
		Categories: regexp.MustCompile(`categor|genre|tags|class|collection`),
		Active:     availabilityName,
	}
	// detail matches the names of what a shop says about a user or an item, other than its id.
	detail = regexp.MustCompile(`name|title|quantity|price|type|status|count|date|time|agent|categor|rating|review$`)

	availabilityName = regexp.MustCompile(`^(is|product|item)?(published|available|availability|instock|stockstatus|forsale|` +
		`active|visible|visibility|enabled)$`)
)

// NamesAvailability reports whether a name such as "Published" or "in_stock" says that an item is for sale.
func NamesAvailability(name string) bool { return availabilityName.MatchString(PlainName(name)) }

// MaySayAvailability is like NamesAvailability, but also takes a name such as "status", whose words may have other uses.
func MaySayAvailability(name string) bool { return NamesAvailability(name) || Named(name) == Status }

// Hints reports whether a name suggests a field, as "Customer Email" suggests the user.
func Hints(name string, f Field) bool {
	plain := strings.ReplaceAll(PlainName(name), "account", "user") // so that "count" does not match it
	return hints[f] != nil && hints[f].MatchString(plain) && (f > Item || !detail.MatchString(plain))
}

// guess gives each wanted field that no column holds to its likeliest free column: by its name, or else by its values.
func guess(columns []Column, wanted ...Field) {
	assign := func(f Field, fits func(Column) bool) {
		at := slices.IndexFunc(columns, func(c Column) bool { return c.Field == None && fits(c) })
		if at >= 0 && slices.Contains(wanted, f) && !holds(columns, f) {
			columns[at].Field = f
		}
	}
	for _, f := range wanted {
		assign(f, func(c Column) bool { return Hints(c.Name, f) })
	}
	assign(Time, func(c Column) bool { return len(c.Cells) > 0 && scalar.LooksLikeTime([]byte(c.Cells[0]), false) })
	mayBeID := func(c Column) bool { return !detail.MatchString(PlainName(c.Name)) }
	free := len(slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return c.Field != None || !mayBeID(c) }))
	if free > 1 || holds(columns, Item) { // a single column is more likely the item
		assign(User, mayBeID)
	}
	assign(Item, mayBeID)
	assign(Title, func(c Column) bool { return c.Name == "" })
	assign(Rating, func(c Column) bool {
		const highestUsual = 10
		return len(c.Cells) > 0 && !detail.MatchString(PlainName(c.Name)) && !slices.ContainsFunc(c.Cells, func(cell string) bool {
			rating, fault := scalar.ParseRating([]byte(cell))
			return fault != nil || rating > highestUsual
		})
	})
}

func holds(columns []Column, f Field) bool {
	return slices.ContainsFunc(columns, func(c Column) bool { return c.Field == f })
}

// Wanted returns the fields that advice tries to find: those of items, or those of events.
func Wanted(items, implicit, hasUser bool) []Field {
	if items {
		return []Field{Item, Title, Categories, Active}
	}
	wanted := []Field{User, Item, Rating, Time}
	return slices.DeleteFunc(wanted, func(f Field) bool { return f == User && hasUser || f == Rating && implicit })
}

// Advise lists the columns that were seen, and ends with a guess at their fields, as a flag that can be pasted.
func Advise(columns []Column, wanted []Field, flag string) string {
	columns = slices.Clone(columns)
	namesUser := slices.ContainsFunc(columns, func(c Column) bool { return c.Field == User || Hints(c.Name, User) })
	guess(columns, wanted...)
	hasNames := slices.ContainsFunc(columns, func(c Column) bool { return c.Name != "" })
	advice := listColumns(columns, hasNames)
	if slices.Contains(wanted, User) && !namesUser && hasNames {
		advice += ". If it is one person's export, name them with --user ID"
	}
	if slices.Contains(wanted, Rating) && !holds(columns, Rating) {
		advice += ". For clicks and plays with no rating, set feedback to implicit"
	}
	for _, id := range []Field{Item, User} {
		if slices.Contains(wanted, id) && !holds(columns, id) {
			return fmt.Sprintf("%s. If one of them is the %s, say so with %s %[2]s=NAME", advice, id, flag)
		}
	}
	return fmt.Sprintf("%s. Check this guess, and add it: %s %s", advice, flag, ShellWord(mappingOf(columns, wanted, hasNames)))
}

func listColumns(columns []Column, hasNames bool) string {
	const mostListed = 50
	var listed []string
	for _, c := range columns[:min(len(columns), mostListed)] {
		if !hasNames && len(c.Cells) > 0 {
			c.Name = c.Cells[0]
		}
		listed = append(listed, fmt.Sprintf("%.40q", c.Name))
	}
	list := strings.Join(listed, ", ")
	if len(columns) > mostListed {
		list += fmt.Sprintf(" and %d more", len(columns)-mostListed)
	}
	if !hasNames {
		return "The columns start with " + list
	}
	return "The columns are " + list
}

// mappingOf returns pairs such as user=Email, or without names a field for each place.
func mappingOf(columns []Column, wanted []Field, hasNames bool) string {
	var parts []string
	for _, c := range columns {
		switch {
		case !hasNames && (c.Field == None || c.Field == Unread):
			parts = append(parts, "-")
		case !hasNames:
			parts = append(parts, c.Field.String())
		case slices.Contains(wanted, c.Field):
			parts = append(parts, c.Field.String()+"="+c.Name)
		}
	}
	if hasNames && slices.Contains(wanted, Title) && len(parts) < len(columns) {
		parts = append(parts, "attributes="+AllOthers)
	}
	return strings.Join(parts, ",")
}

// ShellWord quotes text so that a shell passes it on as one word, and expands nothing in it.
func ShellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
