package ingest

import "strings"

// field is a part of an event.
type field int8

const (
	userField field = iota
	itemField
	ratingField
	timeField
	opField
	titleField
	categoriesField
	hiddenField
	fieldCount
	noField field = -1
)

// aliases are the names of each field, in lower case and without punctuation.
// Where an event has two of them, the earlier counts.
var aliases = [fieldCount]string{
	userField: "user userid uid customerid customer reviewerid memberid member visitorid visitor accountid " +
		"profileid useridx username reviewer",
	itemField: "item itemid iid movieid movie productid product bookid isbn book artistid artist trackid " +
		"track songid song sku asin parentasin articleid contentid videoid gameid animeid " +
		"businessid filmid film itemidx",
	ratingField: "rating ratings score stars bookrating movierating userrating ratingvalue overall feedback " +
		"rate value weight playcount plays clicks count",
	timeField: "timestamp ts time ratedat datetime date eventtime unixtime unixreviewtime tstamp " +
		"timestampms updatedat createdat ratingdate",
	opField:         "op",
	titleField:      "title name movietitle booktitle productname itemname",
	categoriesField: "categories category genres genre tags",
	hiddenField:     "hidden",
}

// alias is what a name stands for.
type alias struct {
	field field
	rank  int8 // 0 for the canonical name
}

var byAlias = func() map[string]alias {
	index := map[string]alias{}
	for f, names := range aliases {
		for rank, name := range strings.Fields(names) {
			index[name] = alias{field: field(f), rank: int8(rank)}
		}
	}
	return index
}()

func (f field) String() string {
	name, _, _ := strings.Cut(aliases[f], " ")
	return name
}

// describesItem reports whether only item events have the field.
func (f field) describesItem() bool { return f >= titleField }

// fieldNames lists the canonical names, for an error.
func fieldNames() string {
	var names []string
	for f := range fieldCount {
		names = append(names, f.String())
	}
	return strings.Join(names, ", ")
}

// fieldNamed ignores case and punctuation, so userId, user_id and User-ID are one name.
func fieldNamed(name []byte) (f field, rank int8) {
	switch string(name) {
	case "user":
		return userField, 0
	case "item":
		return itemField, 0
	case "rating":
		return ratingField, 0
	case "timestamp":
		return timeField, 0
	}
	var buffer [24]byte
	plain := buffer[:0]
	for _, c := range name {
		switch {
		case c == '_' || c == '-' || c == ' ' || c == '.' || c == '#':
		case len(plain) == len(buffer):
			return noField, 0
		case 'A' <= c && c <= 'Z':
			plain = append(plain, c+'a'-'A')
		default:
			plain = append(plain, c)
		}
	}
	a, known := byAlias[string(plain)]
	if !known {
		return noField, 0
	}
	return a.field, a.rank
}
