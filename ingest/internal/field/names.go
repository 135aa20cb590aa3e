// Package field knows the parts of an event and their many names, and chooses among the members or columns that
// could hold each. It serves JSON and delimited text alike, and reads no input itself.
package field

import (
	"regexp"
	"strings"
)

// Field is a part of an event.
type Field int8

// An event has at most one value of each of these fields.
const (
	User Field = iota
	Item
	Rating
	Time
	Op
	Type
	Anonymous  // stands for the user if that is missing
	Clock      // the time of day, where Time is only a date
	ChangeTime // when a change feed's row changed
	From       // the user whom a merge takes in
	Reach
	Placement // of a showing
	Variant
	EventID
	Revenue
	Price
	Quantity
	Unweighted // the rating before its type weighed it, in an event that fancl wrote
	Title
	Categories
	Hidden
	Starts
	Expires
	Attributes
	Set // single attributes
	ValueCount
)

// These fields are marks: an event may have any number of them, and each may say that it is a deletion.
const (
	Deleted  = ValueCount + iota // true, or a time, in a deleted row
	Change                       // a change feed's word for what happened to the row
	Status                       // any word, of which a few mean a deletion
	Active                       // false in a row that may be deleted
	Doubtful                     // true if something was deleted, which may not be the row
	Count

	None   Field = -1
	Unread Field = -2 // in advice, a column for which no field is to be guessed
)

// vocabulary holds the canonical name of each field, and all its names in lower
// case and without punctuation. Where an event has two of them, the earlier counts.
var vocabulary = [Count]struct{ name, aliases string }{
	User: {"user", "userid user uid customerid customer reviewerid memberid member visitorid visitor " +
		"accountid profileid useridx username reviewer"},
	Item: {"item", "itemid item iid movieid movie productid product bookid isbn book artistid artist " +
		"trackid track songid song sku asin parentasin articleid contentid videoid gameid animeid " +
		"businessid filmid film itemidx"},
	Rating: {"rating", "rating ratings score stars bookrating movierating userrating ratingvalue overall " +
		"feedback rate value weight playcount plays clicks count"},
	Time: {"timestamp", "timestamp ts time ratedat datetime date eventtime unixtime unixreviewtime tstamp " +
		"timestampms updatedat createdat ratingdate"},
	Op: {"op", "op"},
	Type: {"type", "type eventtype event eventname feedbacktype interactiontype actiontype action " +
		"behaviortype behavior activitytype"},
	Anonymous:  {"anonymous", "anonymous anonymousid userpseudoid distinctid"},
	Clock:      {"clock", "clock timeofday"},
	ChangeTime: {"changed", "sourcetsms tsms opts committimestamp abcdcupdatedat changed"},
	From:       {"from", "from"},
	Reach:      {"reach", "reach"},
	Placement:  {"placement", "placement"},
	Variant:    {"variant", "variant"},
	EventID:    {"event_id", "eventid"},
	Revenue:    {"revenue", "revenue itemrevenue"},
	Price:      {"price", "price unitprice"},
	Quantity:   {"quantity", "quantity qty"},
	Unweighted: {"unweighted", "unweighted"},
	Title:      {"title", "title name movietitle booktitle productname itemname"},
	Categories: {"categories", "categories category genres genre tags"},
	Hidden:     {"hidden", "hidden ishidden hide"},
	Starts:     {"starts", "starts"}, // not starts_at, which is as often the time of a concert or a course
	Expires:    {"expires", "expires expiresat"},
	Attributes: {"attributes", "attributes"},
	Set:        {"set", "set"},
	Deleted:    {"deleted", "deleted"},
	Change: {"change", "change operation optype operationtype changetype changeop changeoperation cdcop " +
		"cdcoperation cdctype dmltype dmloperation dmlaction rowkind metadataaction headerchangeoper " +
		"headeroperation syschangeoperation sign mzdiff"},
	Status: {"status", "status state recordstatus rowstatus ratingstatus reviewstatus method kind command"},
	Active: {"active", "active isactive fivetranactive isvalid visible isvisible enabled isenabled"},
}

// lastResorts are names that count only where an event has none of the field's aliases.
var lastResorts = map[Field]string{
	Rating: "eventvalue liked isliked like thumbsup thumbs thumb",
	Time:   "eventtimestamp",
}

// The rank of an alias is its place in the vocabulary, and the lowest rank wins. These ranks are for other names.
const (
	MappedRank     = -1  // a setting names it, which beats all aliases
	LastResortRank = 50  // one of lastResorts
	GuessRank      = 60  // of a name that only has the form of a time's, such as viewed_at
	UnfitRank      = 100 // added if the value does not look like one of its field
)

// Alias is what a name stands for.
type Alias struct {
	Field Field
	Rank  int16
}

var byAlias = func() map[string]Alias {
	index := map[string]Alias{}
	for f := range Count {
		for rank, name := range strings.Fields(vocabulary[f].aliases) {
			index[name] = Alias{Field: f, Rank: int16(rank)}
		}
		for rank, name := range strings.Fields(lastResorts[f]) {
			index[name] = Alias{Field: f, Rank: LastResortRank + int16(rank)}
		}
	}
	return index
}()

func (f Field) String() string { return vocabulary[f].name }

// DescribesItem reports whether only item events have the field.
func (f Field) DescribesItem() bool { return f >= Title && f < ValueCount }

// HoldsItem reports whether the field has a use in a row that describes an item.
func (f Field) HoldsItem() bool {
	switch f { //nolint:exhaustive // the last line covers the other fields
	case User, Rating, Type, Anonymous, From, Reach, Placement, Variant, Status, None:
		return false
	}
	return !f.IsDetail()
}

// IsDetail reports whether the field is one of those that only some ratings have.
func (f Field) IsDetail() bool { return f >= EventID && f <= Unweighted }

// IsMark reports whether the field is one of those that may mark a deletion.
func (f Field) IsMark() bool { return f >= ValueCount }

// Repeats reports whether several columns may hold the field.
func (f Field) Repeats() bool { return f.IsMark() || f == Attributes }

// List lists the fields that most need mapping, for an error.
const List = "user, item, rating, timestamp, clock, type, event_id, revenue, price, quantity, op, deleted, active, " +
	"title, categories, hidden, starts, expires, attributes, set"

var punctuation = strings.NewReplacer("_", "", "-", "", " ", "", ".", "", "#", "", "$", "")

// PlainName drops case and punctuation, so userId, user_id and User-ID are one name.
func PlainName(name string) string { return strings.ToLower(punctuation.Replace(name)) }

// Named returns the field that has an alias, or None.
func Named(name string) Field {
	if a, known := byAlias[PlainName(name)]; known {
		return a.Field
	}
	return None
}

var (
	// deletedName matches plain names such as isdeleted, deletedat and delflag.
	deletedName = regexp.MustCompile(`^(is|was|row|record|rating|review|soft|logical(ly)?|date|time|marked|as|for)*` +
		`(del|deleted?|deletion|removed|tombstoned?|discarded|retracted)` +
		`(at|on|flag|flg|ind|indicator|yn|mark|marker|date|time|stamp|ts|dt|utc|ms)*$`)
	// timeName matches names such as review_date, viewedAt and DateAdded.
	timeName = regexp.MustCompile(`(?i:time|stamp|date|[_ -](at|on|ts|dt|day)$|^(day|dt|when|created|modified)$)|` +
		`[a-z](At|On)$`)
	// otherTime matches the plain names of times at which the event did not happen.
	otherTime = regexp.MustCompile(`birth|dob|releas|publi|launch|premier|expir|until|due|valid|sign|regist|join|` +
		`since|login|first|account|member|user|customer|item|product|movie|ship|deliver|` +
		`ingest|load|emit|sync|extract|export|import|etl|batch|partition|zone|duration|spent|total|runtime`)
)

// AliasOf returns what a member or a column stands for: by its name, or else by the form of that.
func AliasOf(name string, items bool) Alias {
	const longestName = 64
	if len(name) > longestName {
		return Alias{Field: None}
	}
	plain := PlainName(name)
	if a, known := byAlias[plain]; known && (!items || !a.Field.IsDetail()) {
		return a
	}
	addedByTool := strings.HasPrefix(name, "_") // as are _fivetran_deleted and _sdc_deleted_at
	switch {
	case items && plain == "id":
		return Alias{Field: Item, Rank: LastResortRank}
	case deletedName.MatchString(plain), addedByTool && strings.Contains(plain, "delete"):
		return Alias{Field: Deleted}
	case strings.Contains(plain, "deleted"), plain == "archived", plain == "isarchived":
		return Alias{Field: Doubtful}
	case items || !timeName.MatchString(name) || otherTime.MatchString(plain):
		return Alias{Field: None}
	case strings.Contains(plain, "update"), strings.Contains(plain, "modif"):
		return Alias{Field: Time, Rank: GuessRank}
	}
	return Alias{Field: Time, Rank: GuessRank + 1}
}

// NamesQuantity reports whether a name is one of the quantity's. A setting may make such a member the rating too.
func NamesQuantity(name string) bool {
	return strings.EqualFold(name, "quantity") || strings.EqualFold(name, "qty")
}

// NamesDate reports whether a time's name promises a date, so that a small number in it may count days.
func NamesDate(name string) bool {
	name = strings.ReplaceAll(strings.ToLower(name), "update", "")
	return strings.Contains(name, "date") || strings.HasSuffix(name, "day") || strings.HasSuffix(name, "on")
}

// KnownName is a name, what it stands for, and whether it promises a date.
type KnownName struct {
	Name string
	Alias
	Date bool
}

// RecentNames is how many places in an object a NameCache tells apart.
const RecentNames = 32

// NameCache remembers what names stand for. A source uses few names, and working one out is slow.
type NameCache struct {
	Items  bool
	byName map[string]*KnownName
	recent [RecentNames]*KnownName // by the place in its object, which is faster still
}

// Lookup returns what a name stands for. The place of its member in the object only makes that faster.
func (c *NameCache) Lookup(place int, name string) *KnownName {
	recent := &c.recent[uint(place)%RecentNames]
	if *recent != nil && (*recent).Name == name {
		return *recent
	}
	const mostNames, longestName = 4096, 256
	if c.byName == nil || len(c.byName) == mostNames {
		c.byName = map[string]*KnownName{}
	}
	name = name[:min(len(name), longestName)]
	known := c.byName[name]
	if known == nil {
		known = &KnownName{Name: strings.Clone(name), Alias: AliasOf(name, c.Items), Date: NamesDate(name)}
		c.byName[known.Name] = known
	}
	*recent = known
	return known
}

// AllOthers stands for the members or columns that hold no other field, as in attributes=*.
const AllOthers = "*"
