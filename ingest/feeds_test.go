package ingest

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"fancl/store"
)

// rowIn puts a rating's members, or its whole row, in place of PAIR and ROW.
var rowIn = strings.NewReplacer(
	"ROW", `{"user_id":1,"item_id":10,"rating":4}`,
	"PAIR", `"user_id":1,"item_id":10,"rating":4`,
).Replace

func TestEnvelopes(t *testing.T) {
	cases := []fileCase{
		{text: `{"before":null,"after":ROW,"op":"c","source":{"ts_ms":1700000001000},"ts_ms":1700000009000}`, want: "1 10 4 @1700000001"},
		{text: `{"before":ROW,"after":null,"op":"d","ts_ms":1700000002000}`, want: "-1 10 @1700000002"},
		{text: `{"schema":{"type":"struct"},"payload":{"before":ROW,"after":null,"op":"d"}}`, want: "-1 10"},
		{text: `{"before":{"id":7},"after":null,"op":"d"}`, want: "!REPLICA IDENTITY FULL"},
		{text: `{"before":null,"after":null,"op":"d","source":{}}`, want: "!REPLICA IDENTITY FULL"},
		{text: `{"op":"t","source":{}}`, want: "!emptied its table"},
		{text: `{"op":"m","source":{},"message":{}}`, want: ""},
		{text: `{"op":"z","after":ROW}`, want: "!operation is none of"},
		{text: `{"op":"u","before":{"user_id":1,"item_id":9},"after":ROW}`, want: "1 10 4; -1 9"},
		{text: `{"op":"u","before":ROW,"after":{PAIR,"deleted_at":1700000000000}}`, want: "-1 10"},
		{text: `{"op":"c","after":"{\"user\":{\"$oid\":\"ab\"},\"item\":{\"$numberLong\":\"3\"},\"rating\":2}"}`, want: "ab 3 2"},
		{text: `{"op":"d","before":{"db.Value":{"user":{"long":1},"item":2}},"after":null}`, want: "-1 2"},
		// A change outranks the row's earlier states, and a snapshot keeps the row's time.
		{text: `{"op":"u","after":{PAIR,"created_at":1600000000},"ts_ms":1700000000000}`, want: "1 10 4 @1700000000"},
		{text: `{"op":"r","after":{PAIR,"created_at":1600000000},"ts_ms":1700000000000}`, want: "1 10 4 @1600000000"},
		{text: `{"op":"d","before":{PAIR,"created_at":1700003600},"ts_ms":1700000000000}`, want: "-1 10 @1700000000; -1 10 @1700003600"},

		{text: `{"op_type":"D","op_ts":"2023-11-14 22:13:20.000000","before":{"USER_ID":1,"ITEM_ID":10}}`, want: "-1 10 @1700000000"},
		{text: `{"database":"d","type":"insert","ts":1700000000,"data":ROW}`, want: "1 10 4 @1700000000"},
		{text: `{"database":"d","type":"update","data":ROW,"old":{"rating":2}}`, want: "1 10 4"},
		{text: `{"database":"d","type":"delete","data":ROW}`, want: "-1 10"},
		{text: `{"database":"d","type":"bootstrap-start","data":{}}`, want: ""},
		{text: `{"data":[ROW,{"user_id":"2","item_id":"3"}],"es":1700000000000,"old":null,"type":"DELETE"}`, want: "-1 10 @1700000000; -2 3 @1700000000"},
		{text: `{"data":[ROW,{"user_id":"2"}],"type":"INSERT"}`, want: "!item is missing"},
		{text: `{"data":ROW,"metadata":{"operation":"delete","record-type":"data"}}`, want: "-1 10"},
		{text: `{"data":ROW,"metadata":{"operation":"load"}}`, want: "1 10 4"},
		{text: `{"operationType":"replace","fullDocument":ROW,"documentKey":{"_id":{"$oid":"ab"}}}`, want: "1 10 4"},
		{text: `{"operationType":"delete","fullDocumentBeforeChange":ROW}`, want: "-1 10"},
		{text: `{"operationType":"delete","documentKey":{"_id":{"$oid":"ab"}}}`, want: "!missing from the deleted row"},
		{text: `{"eventName":"MODIFY","dynamodb":{"NewImage":{"user":{"S":"a"},"item":{"N":"2"},"rating":{"N":"3"}}}}`, want: "a 2 3"},
		{text: `{"eventName":"REMOVE","dynamodb":{"Keys":{"user":{"S":"a"},"item":{"N":"2"}}}}`, want: "-a 2"},
		{text: `{"type":"DELETE","record":null,"old_record":ROW}`, want: "-1 10"},
		{text: `{"event":{"op":"DELETE","data":{"old":ROW,"new":null}}}`, want: "-1 10"},
		{text: `{"after":null,"before":ROW}`, want: "-1 10"},
		{text: `{"after":ROW,"updated":"1.0"}`, want: "1 10 4"},
		{text: `{"payload":ROW,"source_metadata":{"change_type":"DELETE","is_deleted":true}}`, want: "-1 10"},
		{text: `{"specversion":"1.0","type":"com.shop.rating.set","data":ROW}`, want: "1 10 4"},
		{text: `{"specversion":"1.0","type":"com.shop.rating.deleted","data":ROW}`, want: "!may mark a deletion"},

		// A path to the row, as was needed before envelopes were known, must not hide a deletion.
		{text: `{"type":"delete","data":{"u":1,"i":2,"r":3}}`, options: withFields(Options{}, "user=data.u,item=data.i,rating=data.r"), want: "-1 2"},
		{text: `{"op":"d","before":{"u":1,"i":2},"after":null}`, options: withFields(Options{}, "user=after.u,item=after.i"), want: "-1 2"},
		{text: `{"payload":{"op":"c","after":{"u":1,"i":2,"stars":3}}}`, options: withFields(Options{}, "user=u,item=i"), want: "1 2 3"},
		{text: `{"u":1,"i":2,"review":{"stars":3,"deleted":true}}`, options: withFields(Options{}, "user=u,item=i,rating=review.stars"), want: "-1 2"},

		{text: `{"op":"c","after":{"id":7,"name":"Soap","tags":null}}`, options: items, want: `"item":"7","title":"Soap","categories":[]}`},
		{text: `{"op":"d","before":{"id":7},"after":null}`, options: items, want: `{"op":"delist_item","item":"7"}`},
		{text: `{"id":7,"title":"Soap","__deleted":"true"}`, options: items, want: `{"op":"delist_item","item":"7"}`},
		{text: `{"op":"u","after":{"id":7,"title":"__debezium_unavailable_value"}}`, options: items, want: ""},
	}
	for i := range cases {
		cases[i].text = rowIn(cases[i].text)
	}
	checkFiles(t, cases)
}

func TestAFeedsDeletionDelistsAnItemUnlessItIsToldToErase(t *testing.T) {
	const delisted, relisted = `{"op":"delist_item","item":"7"}`, `{"op":"relist_item","item":"7"}`
	const erased = `{"op":"delete_item","item":"7"}`
	erasing := Options{Items: true, EraseDeletedItems: true}
	for _, deletion := range []string{
		`{"op":"d","before":{"id":7,"title":""},"after":null}`,
		`{"database":"d","type":"delete","data":{"id":7,"title":"Soap"}}`,
		`{"op":"u","after":{"id":7,"title":"Soap","deleted_at":1700000000}}`,
		`{"op":"delete","item":7}`,
		`{"op":"item","item":7,"status":"deleted"}`,
		"id,title,deleted_at\n7,Soap,2024-01-05 10:00:00",
	} {
		checkFiles(t, []fileCase{{text: deletion, options: items, want: delisted}, {text: deletion, options: erasing, want: erased}})
	}
	both := `{"op":"delist_item","item":"7","title":"Soap"}`
	checkFiles(t, []fileCase{
		{text: erased, options: items, want: erased},
		{text: delisted, options: erasing, want: delisted},
		{text: both + "\n" + both, want: both + "; " + both},
		{text: relisted, options: Options{Verbatim: true}, want: relisted},
		{text: `{"op":"c","after":{"id":7}}`, options: items, want: relisted},
		{text: `{"id":7,"is_deleted":false}`, options: items, want: relisted},
		{text: `{"item":7}`, options: items, want: "!sets nothing"},
	})
}

func TestARowThatComesBackWithItsOldTimeOutranksItsDeletion(t *testing.T) {
	const row = `{"id":7,"title":"Soap","updated_at":1600000000`
	for _, c := range []struct {
		deletion []byte
		back     string
		options  Options
	}{
		{nil, row + "}", Options{Items: true, DeleteTombstones: true}},
		{[]byte(`{"id":7,"title":"","updated_at":0,"__deleted":"true"}`), row + `,"__deleted":"false"}`, items},
		{[]byte(`{"op":"d","before":{"id":7},"ts_ms":1700000000000}`), `{"op":"c","ts_ms":1700000000000,"after":` + row + "}}", items},
	} {
		p, err := NewParser(c.options)
		if err != nil {
			t.Fatal(err)
		}
		var b Batch
		for _, value := range [][]byte{c.deletion, []byte(c.back)} {
			err = errors.Join(err, p.ParseMessage(t.Context(), &b, &Message{Key: []byte("7"), Value: value, Time: 1700000001e9}))
		}
		if err != nil || len(b.Events) != 2 || b.Events[1].Time < b.Events[0].Time {
			t.Errorf("%s: got %+v, %v", c.back, b.Events, err)
		}
	}
}

func TestMarksOfDeletion(t *testing.T) {
	const kept, deleted = "1 10 4", "-1 10"
	for member, want := range map[string]string{
		`"__deleted":"true"`: deleted, `"__deleted":"false"`: kept, `"is_deleted":1`: deleted, `"isDeleted":false`: kept,
		`"_fivetran_deleted":true`: deleted, `"_hoodie_is_deleted":true`: deleted, `"DEL_FLAG":"Y"`: deleted,
		`"deleted_at":"2024-01-05 10:00:00"`: deleted, `"_ab_cdc_deleted_at":"2024-01-05T10:00:00Z"`: deleted,
		`"deleted_at":null`: kept, `"deleted_at":0`: kept, `"deleted_at":"0000-00-00 00:00:00"`: kept,
		`"removed":"t"`: deleted, `"deleted":"perhaps"`: "!neither true, false nor a time", `"can_delete":true`: kept,
		`"__op":"d"`: deleted, `"__op":"u"`: kept, `"Op":"D"`: deleted, `"op_type":"D"`: deleted, `"op":"-U"`: "",
		`"_change_type":"delete"`: deleted, `"_change_type":"update_preimage"`: "", `"METADATA$ACTION":"DELETE"`: deleted,
		`"__$operation":1`: deleted, `"__$operation":3`: "", `"__$operation":4`: kept, `"_sign":-1`: deleted,
		`"operation":"REMOVE"`: deleted, `"operation":"search"`: kept, `"status":"deleted"`: deleted, `"status":"ok"`: kept,
		`"action":"delete"`: deleted, `"event":"rating","action":"delete"`: deleted, `"type":"RatingDeleted"`: "!event_types",
		`"is_active":false`: "!active=is_active", `"is_active":true`: kept, `"user_deleted":true`: "!deleted=user_deleted",
		`"status":"D"`: "!may mark the row as deleted",
	} {
		cases := []fileCase{{text: rowIn("{PAIR," + member + "}"), want: want}}
		if name, value, _ := strings.Cut(member, `":`); !strings.Contains(value, ",") {
			cases = append(cases, fileCase{text: "user_id,item_id,rating," + name + "\"\n1,10,4," + value, want: want})
		}
		checkFiles(t, cases)
	}
	checkFiles(t, []fileCase{
		{text: rowIn(`{PAIR,"deleted":false}` + "\n" + `{PAIR,"deleted":true}` + "\n" + `{PAIR,"deleted":false}`), want: "1 10 4; -1 10; 1 10 4"},
		{text: rowIn(`{PAIR,"_metadata":{"op":"d"}}`), want: deleted},
		{text: rowIn(`{PAIR,"is_active":false}`), options: withFields(Options{}, "active=is_active"), want: deleted},
		{text: rowIn(`{PAIR,"is_active":false}`), options: withFields(Options{}, "active=-"), want: kept},
		{text: rowIn(`{PAIR,"user_deleted":true}`), options: withFields(Options{}, "deleted=-"), want: kept},
		{text: rowIn(`{PAIR,"gone":true}`), options: withFields(Options{}, "deleted=gone"), want: deleted},
		{text: rowIn(`{PAIR,"op":"buy"}`), options: withFields(Options{}, "op=-"), want: kept},
		{text: "user,item,rating,live\n1,10,4,0\n", options: Options{Columns: "active=live"}, want: deleted},
		{text: "user,item,rating,active\n1,10,4,0\n", options: Options{Columns: "active=-"}, want: kept},
		{text: "a,b,c,__deleted\n1,10,4,true\n", options: Options{Columns: "user,item,rating"}, want: deleted},
		{text: "I,1,10,4\nD,1,10,4\n", want: "!!calls op"},
		{text: "I,1,10,4\nD,1,10,4\n", options: Options{Columns: "op,user,item,rating"}, want: "1 10 4; -1 10"},
		{text: "1,10,4,0\n1,11,4,1\n", want: "!!holds 0 and 1"},
	})
}

func TestKafkaConnectsTypes(t *testing.T) {
	const schema = `"schema":{"fields":[{"field":"after","fields":[` +
		`{"field":"rating","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"1"}},` +
		`{"field":"rated_on","name":"io.debezium.time.Date"}]}]}`
	checkFiles(t, []fileCase{
		{text: `{` + schema + `,"payload":{"op":"r","after":{"user":1,"item":2,"rating":"LQ==","rated_on":19800}}}`, want: "1 2 4.5 @1710720000"},
		{text: `{"user":1,"item":2,"rating":{"scale":1,"value":"Iw=="}}`, want: "1 2 3.5"},
		{text: `{"user":1,"item":2,"rating":"AcI="}`, want: "!decimal.handling.mode"},
		{text: `{"user":1,"item":2,"rating":3,"date":19800}`, want: "!days or unix"},
		{text: `{"user":1,"item":2,"rating":3,"date":19800}`, options: Options{TimeFormat: "days"}, want: "1 2 3 @1710720000"},
	})
}

func TestMessagesWithKeys(t *testing.T) {
	deleting := Options{DeleteTombstones: true}
	for _, c := range []struct {
		key, value, want string
		options          Options
	}{
		{key: `{"user_id":1,"item_id":10}`, want: ""},
		{key: `{"user_id":1,"item_id":10}`, options: deleting, want: "-1 10"},
		{key: `{"schema":{},"payload":{"user_id":1,"item_id":10}}`, options: deleting, want: "-1 10"},
		{key: `Struct{user_id=1,item_id=10}`, options: deleting, want: "-1 10"},
		{key: `1,10`, options: deleting, want: "-1 10"},
		{key: `{"u":1,"i":10}`, options: withFields(deleting, "user=after.u,item=i"), want: "-1 10"},
		{key: `{"user_id":1}`, options: deleting, want: "!does not name what to delete"},
		{key: ``, options: deleting, want: "!does not name what to delete"},
		{key: `p1`, options: Options{DeleteTombstones: true, Items: true}, want: `{"op":"delist_item","item":"p1"}`},
		{key: `{"user_id":1,"item_id":10}`, value: `{"rating":4}`, want: "1 10 4"},
		{key: `{"user_id":1,"item_id":10}`, value: `{"op":"d","before":null,"after":null,"source":{}}`, want: "-1 10"},

		// MongoDB's key is the document's _id, as JSON within a string.
		{key: `{"id":"\"sku1\""}`, value: mongoDeletion, options: items, want: `{"op":"delist_item","item":"sku1"}`},
		{key: `{"schema":{},"payload":{"id":"{\"$oid\" : \"ab\"}"}}`, value: mongoDeletion, options: items,
			want: `{"op":"delist_item","item":"ab"}`},
		{key: `{"id":"12"}`, value: mongoDeletion, options: withFields(items, "item=_id"), want: `{"op":"delist_item","item":"12"}`},
		{key: `{"id":"{\"user\": 1, \"item\": {\"$numberLong\": \"10\"}}"}`, value: mongoDeletion, want: "-1 10"},
		{key: `Struct{id={"u": 1, "i": 10}}`, options: withFields(deleting, "user=_id.u,item=_id.i"), want: "-1 10"},
		{key: `{"id":"{\"$oid\": \"ab\"}"}`, value: mongoDeletion, want: "!capture.mode"},
		{key: `{"id":"\"ab\""}`, value: `{"op":"u","after":null,"source":{"connector":"mongodb"}}`, options: items, want: "!capture.mode"},

		// Ids that are in the key are no fillers, and a serial number does not stand in for a column that is not.
		{key: `{"user_id":0,"item_id":0}`, value: postgresDeletion(`"user_id":0,"item_id":0,"rating":0,"id":0`), want: "-0 0"},
		{key: `{"n":1}`, value: postgresDeletion(`"n":1,"user_id":0,"item_id":0`), want: "!REPLICA IDENTITY FULL"},
		{key: `{"id":1}`, value: postgresDeletion(`"id":1,"sku":null`), options: items, want: "!REPLICA IDENTITY FULL"},
		{key: `{"id":1}`, value: `{"op":"d","before":{"id":1,"sku":""}}`, options: items, want: "!REPLICA IDENTITY FULL"},
		{key: `1`, value: `{"rating":4}`, want: "!user is missing"},

		{value: "user_id,item_id", options: clicks, want: ""},
		{value: "item_id,user_id", options: clicks, want: "!is a header"},
		{value: "a,b,2023-11-14 22:13:20", options: clicks, want: "a b 1 @1700000000"},
		{value: "logged in, session 5", options: Options{Implicit: true, TopicFormat: "json"}, want: "!topic_format"},
		{value: `{"user":1,"item":2}`, options: Options{Implicit: true, TopicFormat: "csv"}, want: "!topic_format"},
		{value: `"{\"user\":1,\"item\":2}"`, options: Options{Implicit: true, TopicFormat: "json"}, want: "1 2 1"},
	} {
		p, err := NewParser(c.options)
		if err != nil {
			t.Fatal(err)
		}
		m := Message{Key: []byte(c.key), Time: NoTime}
		if c.value != "" {
			m.Value = []byte(c.value)
		}
		var b Batch
		var got []string
		if err := p.ParseMessage(t.Context(), &b, &m); err != nil {
			fault, _ := errors.AsType[*Fault](err)
			got = append(got, "!"+fault.Reason)
		}
		for _, e := range b.Events {
			got = append(got, brief(e))
		}
		if !matches(got, c.want) {
			t.Errorf("key %s, value %s: got %q, want %s", c.key, c.value, got, c.want)
		}
	}
}

const mongoDeletion = `{"op":"d","before":null,"after":null,"source":{"connector":"mongodb"}}`

func postgresDeletion(columns string) string {
	return `{"op":"d","before":{` + columns + `},"after":null,"source":{"connector":"postgresql"}}`
}

func TestFillersInPlaceOfIDsAreRejected(t *testing.T) {
	const rejected, noUUID = "!REPLICA IDENTITY FULL", `"00000000-0000-0000-0000-000000000000"`
	withDefault := `{"schema":{"fields":[{"field":"before","fields":[{"field":"sku","default":"none"}]}]},"payload":` +
		postgresDeletion(`"id":1,"sku":"none"`) + "}"
	checkFiles(t, []fileCase{
		{text: postgresDeletion(`"id":1,"user_id":0,"item_id":0,"rating":0`), want: rejected},
		{text: postgresDeletion(`"n":1,"user_id":0,"item_id":0,"rating":3`), want: rejected},
		{text: postgresDeletion(`"id":1,"user_id":` + noUUID + `,"item_id":"AA=="`), want: rejected},
		{text: postgresDeletion(`"id":1,"user_id":1,"item_id":0,"rating":0`), want: rejected},
		{text: postgresDeletion(`"id":1,"user_id":1,"item_id":0,"created_at":"1970-01-01T00:00:00.000000Z"`), want: rejected},
		{text: postgresDeletion(`"id":1,"sku":0,"title":""`), options: items, want: rejected},
		{text: withDefault, options: items, want: rejected},
		{text: `{"id":2,"user":1,"item":2,"rating":3,"__deleted":"false"}` + "\n" +
			`{"id":2,"user":0,"item":0,"rating":3,"__deleted":"true"}`, want: "1 2 3; " + rejected},
		{text: rowIn(`{"op":"u","before":{"id":1,"user_id":0,"item_id":0},"after":ROW,"source":{"connector":"postgresql"}}`),
			want: "1 10 4"},

		{text: postgresDeletion(`"user_id":0,"item_id":7,"rating":0,"created_at":0`), want: "-0 7"},
		{text: postgresDeletion(`"id":1,"user_id":0,"item_id":7,"rating":4`), want: "-0 7"},
		{text: postgresDeletion(`"id":1,"user_id":0,"item_id":0,"created_at":1700000000`), want: "-0 0 @1700000000"},
		{text: postgresDeletion(`"id":0,"title":""`), options: items, want: `{"op":"delist_item","item":"0"}`},
		{text: `{"op":"d","before":{"id":1,"user_id":0,"item_id":0},"source":{"connector":"mysql"}}`, want: "-0 0"},
	})
}

func TestAnUpdateThatChangesAnIDDeletesTheFormer(t *testing.T) {
	checkFiles(t, []fileCase{
		{text: `{"op":"u","before":"{\"user\":1,\"item\":7}","after":"{\"user\":1,\"item\":8,\"rating\":5}"}`, want: "1 8 5; -1 7"},
		{
			text:    `{"op":"u","before":{"id":1,"sku":"a"},"after":{"id":1,"sku":"b","title":"B"}}`,
			options: items, want: `"item":"b","title":"B"}; {"op":"delist_item","item":"a"}`,
		},
		{text: `{"op":"u","before":{"id":1},"after":{"id":1,"sku":"b","title":"B"}}`, options: items, want: `"item":"b","title":"B"}`},
	})
}

// messageEvents returns the events and the reasons for rejection of some messages, given as keys and values in turn.
func messageEvents(t *testing.T, options Options, keysAndValues ...string) (events []store.Event, reasons string) {
	p, err := NewParser(options)
	if err != nil {
		t.Fatal(err)
	}
	var b Batch
	for pair := range slices.Chunk(keysAndValues, 2) {
		if err := p.ParseMessage(t.Context(), &b, &Message{Key: []byte(pair[0]), Value: []byte(pair[1]), Time: NoTime}); err != nil {
			reasons += err.Error()
		}
	}
	return b.Events, reasons
}

func TestMongoDBsKeyIsNoItemIfTheDocumentsHaveAnother(t *testing.T) {
	for sku, want := range map[string]int{"ab": 2, "other": 1} {
		insert := `{"op":"c","source":{"connector":"mongodb"},"after":"{\"_id\":\"ab\",\"sku\":\"` + sku + `\",\"title\":\"A\"}"}`
		events, reasons := messageEvents(t, items, "", insert, `{"id":"\"ab\""}`, mongoDeletion)
		if len(events) != want || strings.Contains(reasons, "capture.mode") != (want == 1) {
			t.Errorf("with the sku %s: got %+v, %s", sku, events, reasons)
		}
	}
}

func TestTheTimesOfChanges(t *testing.T) {
	typed := func(name, op, count string) string {
		return rowIn(`{"schema":{"fields":[{"field":"after","fields":[{"field":"created_at","name":"` + name + `"}]}]},` +
			`"payload":{"op":"` + op + `","after":{PAIR,"created_at":` + count + `},"ts_ms":1700000000000}}`)
	}
	tokyo := Options{TimeZone: "Asia/Tokyo"}
	checkFiles(t, []fileCase{
		{text: typed("io.debezium.time.MicroTimestamp", "r", "1600032400000000"), options: tokyo, want: "1 10 4 @1600000000"},
		{text: typed("io.debezium.time.Timestamp", "r", "1600032400000"), options: tokyo, want: "1 10 4 @1600000000"},
		{text: typed("io.debezium.time.NanoTimestamp", "r", "0"), options: tokyo, want: "1 10 4 @1700000000"},
		// A row whose time is ahead, as by a zone that is not set, must not outrank the deletion that follows it.
		{text: typed("io.debezium.time.MicroTimestamp", "c", "1700003600000000"), want: "1 10 4 @1700000000"},
		{text: typed("io.debezium.time.MicroTimestamp", "r", "1700003600000000"), want: "1 10 4 @1700000000"},
		{text: rowIn(`{PAIR,"timestamp":1700000000,"changed":1}`), want: "1 10 4 @1700000000"},
	})
	for column, want := range map[string]int64{"updated_at": 1600000000e9, "created_at": 1700000000e9} {
		snapshot := `{"op":"r","after":{"id":7,"hidden":false,"` + column + `":1600000000},"ts_ms":1700000000000}`
		events, reasons := messageEvents(t, items, "", snapshot)
		if len(events) != 1 || events[0].Time != want {
			t.Errorf("the snapshot of an item with %s: got %+v, %s", column, events, reasons)
		}
	}
}

func TestIDsInBase64GetAWarning(t *testing.T) {
	for id, warned := range map[string]bool{"Kg==": true, "MDk=": true, "AJiWgA==": true, "VXNlcjoxMg==": false, "a=": false} {
		_, report := readEvents(`{"op":"c","after":{"user_id":"`+id+`","item_id":1,"rating":4}}`, Options{})
		if strings.Contains(report, "decimal.handling.mode") != warned {
			t.Errorf("%s: the report is %s", id, report)
		}
	}
}

func TestAFramingThatIsNotReadIsNamed(t *testing.T) {
	for name, message := range map[string]string{
		"AWS Glue": "\x03\x000123456789abcdef\x02a",
		"Apicurio": "\x00\x00\x00\x00\x00\x00\x00\x00\x07\x02a",
	} {
		if _, reasons := messageEvents(t, Options{}, "", message); !strings.Contains(reasons, name) {
			t.Errorf("%s: got %s", name, reasons)
		}
	}
}
