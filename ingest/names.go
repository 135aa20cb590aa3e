package ingest

import (
	"regexp"
	"strings"
)

// field is a part of an event.
type field int8

// An event has at most one value of each of these fields.
const (
	userField field = iota
	itemField
	ratingField
	timeField
	opField
	typeField
	anonymousField  // stands for the user if that is missing
	clockField      // the time of day, where timeField is only a date
	changeTimeField // when a change feed's row changed
	fromField       // the user whom a merge takes in
	reachField
	titleField
	categoriesField
	hiddenField
	expiresField
	attributesField
	valueFields
)

// These fields are marks: an event may have any number of them, and each may say that it is a deletion.
const (
	deletedField  = valueFields + iota // true, or a time, in a deleted row
	changeField                        // a change feed's word for what happened to the row
	statusField                        // any word, of which a few mean a deletion
	activeField                        // false in a row that may be deleted
	doubtfulField                      // true if something was deleted, which may not be the row
	fieldCount

	noField field = -1
)

// vocabulary holds the canonical name of each field, and all its names in lower
// case and without punctuation. Where an event has two of them, the earlier counts.
var vocabulary = [fieldCount]struct{ name, aliases string }{
	userField: {"user", "userid user uid customerid customer reviewerid memberid member visitorid visitor " +
		"accountid profileid useridx username reviewer"},
	itemField: {"item", "itemid item iid movieid movie productid product bookid isbn book artistid artist " +
		"trackid track songid song sku asin parentasin articleid contentid videoid gameid animeid " +
		"businessid filmid film itemidx"},
	ratingField: {"rating", "rating ratings score stars bookrating movierating userrating ratingvalue overall " +
		"feedback rate value weight playcount plays clicks count"},
	timeField: {"timestamp", "timestamp ts time ratedat datetime date eventtime unixtime unixreviewtime tstamp " +
		"timestampms updatedat createdat ratingdate"},
	opField: {"op", "op"},
	typeField: {"type", "type eventtype event eventname feedbacktype interactiontype actiontype action " +
		"behaviortype behavior activitytype"},
	anonymousField:  {"anonymous", "anonymous anonymousid userpseudoid distinctid"},
	clockField:      {"clock", "clock timeofday"},
	changeTimeField: {"changed", "sourcetsms tsms opts committimestamp abcdcupdatedat changed"},
	fromField:       {"from", "from"},
	reachField:      {"reach", "reach"},
	titleField:      {"title", "title name movietitle booktitle productname itemname"},
	categoriesField: {"categories", "categories category genres genre tags"},
	hiddenField:     {"hidden", "hidden ishidden hide"},
	expiresField:    {"expires", "expires expiresat"},
	attributesField: {"attributes", "attributes"},
	deletedField:    {"deleted", "deleted"},
	changeField: {"change", "change operation optype operationtype changetype changeop changeoperation cdcop " +
		"cdcoperation cdctype dmltype dmloperation dmlaction rowkind metadataaction headerchangeoper " +
		"headeroperation syschangeoperation sign mzdiff"},
	statusField: {"status", "status state recordstatus rowstatus ratingstatus reviewstatus method kind command"},
	activeField: {"active", "active isactive fivetranactive isvalid visible isvisible enabled isenabled"},
}

// lastResorts are names that count only where an event has none of the field's aliases.
var lastResorts = map[field]string{
	ratingField: "eventvalue liked isliked like thumbsup thumbs thumb",
	timeField:   "eventtimestamp",
}

// These ranks are worse than those of all aliases.
const (
	lastResortRank = 50
	guessRank      = 60  // of a name that only has the form of a time's, such as viewed_at
	unfitRank      = 100 // added if the value does not look like one of its field
)

// alias is what a name stands for.
type alias struct {
	field field
	rank  int16
}

var byAlias = func() map[string]alias {
	index := map[string]alias{}
	for f := range fieldCount {
		for rank, name := range strings.Fields(vocabulary[f].aliases) {
			index[name] = alias{field: f, rank: int16(rank)}
		}
		for rank, name := range strings.Fields(lastResorts[f]) {
			index[name] = alias{field: f, rank: lastResortRank + int16(rank)}
		}
	}
	return index
}()

func (f field) String() string { return vocabulary[f].name }

// describesItem reports whether only item events have the field.
func (f field) describesItem() bool { return f >= titleField && f < valueFields }

// holdsItem reports whether the field has a use in a row that describes an item.
func (f field) holdsItem() bool {
	switch f {
	case userField, ratingField, typeField, anonymousField, fromField, reachField, statusField, noField:
		return false
	}
	return true
}

func (f field) isMark() bool { return f >= valueFields }

// repeats reports whether several columns may hold the field.
func (f field) repeats() bool { return f.isMark() || f == attributesField }

// fieldNames lists the fields that most need mapping, for an error.
const fieldNames = "user, item, rating, timestamp, clock, type, op, deleted, active, " +
	"title, categories, hidden, expires, attributes"

var punctuation = strings.NewReplacer("_", "", "-", "", " ", "", ".", "", "#", "", "$", "")

// plainName drops case and punctuation, so userId, user_id and User-ID are one name.
func plainName(name string) string { return strings.ToLower(punctuation.Replace(name)) }

// fieldNamed returns the field that has an alias, or noField.
func fieldNamed(name string) field {
	if a, known := byAlias[plainName(name)]; known {
		return a.field
	}
	return noField
}

var (
	// deletedName matches plain names such as isdeleted, deletedat and delflag.
	deletedName = regexp.MustCompile(`^(is|was|row|record|rating|review|soft|logical(ly)?|date|time|marked|as|for)*` +
		`(del|deleted?|deletion|removed|tombstoned?|discarded|retracted)` +
		`(at|on|flag|flg|ind|indicator|yn|mark|marker|date|time|stamp|ts|dt|utc|ms)*$`)
	// timeName matches names such as review_date, viewedAt and DateAdded.
	timeName = regexp.MustCompile(`(?i:time|stamp|date|[_ -](at|on|ts|dt|day)$|^(day|when|created|modified)$)|` +
		`[a-z](At|On)$`)
	// otherTime matches the plain names of times at which the event did not happen.
	otherTime = regexp.MustCompile(`birth|dob|releas|publi|launch|premier|expir|until|due|valid|sign|regist|join|` +
		`since|login|first|account|member|user|customer|item|product|movie|ship|deliver|` +
		`ingest|load|emit|sync|extract|export|import|etl|batch|partition|zone|duration|spent|total|runtime`)
)

// aliasOf returns what a member or a column stands for: by its name, or else by the form of that.
func aliasOf(name string, items bool) alias {
	const longestName = 64
	if len(name) > longestName {
		return alias{field: noField}
	}
	plain := plainName(name)
	if a, known := byAlias[plain]; known {
		return a
	}
	addedByTool := strings.HasPrefix(name, "_") // as are _fivetran_deleted and _sdc_deleted_at
	switch {
	case items && plain == "id":
		return alias{field: itemField, rank: lastResortRank}
	case deletedName.MatchString(plain), addedByTool && strings.Contains(plain, "delete"):
		return alias{field: deletedField}
	case strings.Contains(plain, "deleted"), plain == "archived", plain == "isarchived":
		return alias{field: doubtfulField}
	case items || !timeName.MatchString(name) || otherTime.MatchString(plain):
		return alias{field: noField}
	case strings.Contains(plain, "update"), strings.Contains(plain, "modif"):
		return alias{field: timeField, rank: guessRank}
	}
	return alias{field: timeField, rank: guessRank + 1}
}

// namesDate reports whether a time's name promises a date, so that a small number in it may count days.
func namesDate(name string) bool {
	name = strings.ReplaceAll(strings.ToLower(name), "update", "")
	return strings.Contains(name, "date") || strings.HasSuffix(name, "day") || strings.HasSuffix(name, "on")
}

// knownName is the outcome of aliasOf and namesDate for a name.
type knownName struct {
	name string
	alias
	date bool
}

// nameCache spares the work on names, of which a source has few.
type nameCache struct {
	items  bool
	byName map[string]*knownName
	recent [32]*knownName // by the place in its object, which is faster still
}

func (c *nameCache) lookup(place int, name string) *knownName {
	recent := &c.recent[uint(place)%uint(len(c.recent))]
	if *recent != nil && (*recent).name == name {
		return *recent
	}
	const mostNames, longestName = 4096, 256
	if c.byName == nil || len(c.byName) == mostNames {
		c.byName = map[string]*knownName{}
	}
	name = name[:min(len(name), longestName)]
	known := c.byName[name]
	if known == nil {
		known = &knownName{name: strings.Clone(name), alias: aliasOf(name, c.items), date: namesDate(name)}
		c.byName[known.name] = known
	}
	*recent = known
	return known
}
