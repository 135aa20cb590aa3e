package ingest

import (
	"strings"
	"testing"
	"time"
)

func TestChoosingAmongColumnsAndMembers(t *testing.T) {
	checkFiles(t, []fileCase{
		{text: "u1,p1,2023-11-14 22:13:20\nu2,p1,2023-11-14 22:13:21\n", options: clicks, want: "u1 p1 1 @1700000000; u2 p1 1 @1700000001"},
		{text: "u1;p1;2023-11-14;22:13:20\n", options: clicks, want: "u1 p1 1 @1700000000"},
		{text: "u1 p1 2023-11-14 22:13:20\n", options: clicks, want: "u1 p1 1 @1700000000"},
		{text: "u1,p1,4,2023-11-14,22:13:20\n", want: "u1 p1 4 @1700000000"},
		{text: "u1,p1,2023-11-14 22:13:20\n", want: "!!looks like a time"},
		{text: "u1,p1,web,x,2023-11-14 22:13:20\n", options: clicks, want: "!!--columns"},
		{text: "u1,Blue Shirt\nu2,Red Hat\n", options: clicks, want: "u1 Blue Shirt 1; u2 Red Hat 1"},
		{text: "u1,p1,45306.4\nu2,p1,45310\n", options: clicks, want: "!!looks like a time"},
		{text: "```csv\nu1,p1\nu2,p1\n```\n", options: clicks, want: "u1 p1 1; u2 p1 1"},
		{text: `{"user":1,"item":2,"date":"2023-11-14","watch_time":"1:30"}`, options: clicks, want: "1 2 1 @1699920000"},
		{text: `{"user":1,"item":2,"checkin_date":"2099-01-01"}`, options: clicks, want: "1 2 1"},
		{text: `{"user":1,"item":2,"type":"click","action":"remove_from_cart"}`, options: clicks, want: "1 2 1"},
		{text: `{"user":1,"item":2,"action":"remove"}`, options: clicks, want: "-1 2"},
		{text: "0,7,3,4\n1,8,2,3\n", want: "!!index"},
		{text: "14,101,7,4\n3,102,8,3\n9,103,7,5\n", want: "!!index"},
		{text: "0,101,7\n1,102,8\n2,103,7\n", options: clicks, want: "!!index"},
		{text: "1::Toy Story (1995)::Animation|Comedy\n2::Heat (1995)::Action\n", want: "!!--items"},
		{text: "movieId,title,genres\n1,Heat (1995),Action\n", options: clicks, want: "!!--items"},
		{text: `{"item":1,"title":"Heat"}`, want: "!--items"},

		{text: "user,user_id,item,item_id,rating\nguest,1,Hat,10,5\n", want: "1 10 5"},
		{text: "user,item,sku,rating\n1,Red hat,10,5\n", want: "1 10 5"},
		{text: `{"user":"guest","user_id":1,"item":{"name":"Hat"},"itemId":10,"rating":5}`, want: "1 10 5"},
		{text: `{"user":1,"item":2,"score":0.9,"stars":2}`, want: "!!could both be the rating"},
		{text: `{"user":1,"item":2,"score":0.9,"stars":2}`, options: withFields(Options{}, "rating=stars"), want: "1 2 2"},
		{text: `{"user":1,"item":2,"score":2,"stars":2}` + "\n" + `{"user":1,"item":2,"score":2,"stars":3}`, want: "1 2 2; !!could both"},
		{text: `{"user":1,"item":2,"rating":null,"score":0.9}`, want: "!rating is missing"},
		{text: `{"user_id":null,"username":"ann","item":2,"rating":1}`, want: "!user is missing"},
		{text: `{"user":1,"item":2,"stars":null,"rating":3}`, options: withFields(Options{}, "rating=stars"), want: "!rating is missing"},
		{text: `{"who":1,"item":2,"rating":3}`, options: withFields(Options{}, "user=WHO"), want: `!looks for it at "WHO"`},
		{text: "who,sku,stars\na,1,3\n", options: withFields(Options{}, "user=who"), want: "!!does not apply to delimited"},
		{text: `{"follower":1,"user":2,"rating":3}`, options: withFields(Options{}, "user=follower,item=user"), want: "1 2 3"},

		{text: "user,item,rating,review_date\n1,2,3,2023-11-14\n", want: "1 2 3 @1699920000"},
		{text: "user,item,rating,release_date\n1,2,3,2023-11-14\n", want: "1 2 3"},
		{text: "user,item,rating,time,date\n1,2,3,35,2023-11-14\n", want: "1 2 3 @1699920000"},
		{text: "user,item,rating,time,date\n1,2,3,22:13:20,2023-11-14\n", want: "1 2 3 @1700000000"},
		{text: `{"user":1,"item":2,"rating":3,"date":"14/11/2023","time":"10:13:20 PM"}`, want: "1 2 3 @1700000000"},
		{text: `{"user":1,"item":2,"rating":3,"viewedAt":1700000000}` + "\n" + `{"user":1,"item":2,"rating":3,"viewedAt":5}`, want: "1 2 3 @1700000000; 1 2 3"},
		{text: `{"user":1,"item":2,"rating":3,"updated_at":null,"created_at":1700000000}`, want: "1 2 3 @1700000000"},
		{text: "USER_ID,ITEM_ID,EVENT_VALUE\n1,2,9\n", options: clicks, want: "1 2 9"},
		{text: "user,item,liked\n1,2,true\n1,3,false\n", options: clicks, want: "1 2 1; 1 3 0"},
		{text: "1,2,True\n1,3,dislike\n", want: "1 2 1; 1 3 0"},
		{text: `{"user":1,"item":2,"rating":false}`, want: "1 2 0"},
		{text: `{"user":{"string":"a"},"item":{"long":7},"rating":{"double":4.5},"timestamp":null}`, want: "a 7 4.5"},
		{text: `["{\"user\":1,\"item\":2,\"rating\":3}", "{\"user\":4,\"item\":5,\"rating\":1}"]`, want: "1 2 3; 4 5 1"},
	})
}

func TestAnalyticsEvents(t *testing.T) {
	const order = `{"who":null,"cookie":"c","cart":{"lines":[{"code":"a","n":2},{"code":"b","n":3}]}}`
	checkFiles(t, []fileCase{
		{text: `{"userId":null,"anonymousId":"a","properties":{"product_id":"p","value":99}}`, options: clicks, want: "a p 1"},
		{text: `{"userId":"u","anonymousId":"a","properties":{"products":[{"sku":"p"},{"sku":"q"}]}}`, options: clicks, want: "u p 1; u q 1"},
		{text: `{"userId":"u","properties":{"product_id":"p","rating":4}}`, want: "u p 4"},
		{text: `{"items":[{"item_id":"p"}],"user_pseudo_id":"1.2","event_timestamp":"1700000000000000"}`, options: clicks, want: "1.2 p 1 @1700000000"},
		{text: `{"user":"u","items":["p","q"]}`, options: clicks, want: "u p 1; u q 1"},
		{text: `{"user":"u","items":[]}`, options: clicks, want: "!item is missing"},
		{text: `{"user":"u","items":[{"sku":"p"},{}]}`, options: clicks, want: "!item is missing"},
		{text: `{"user":"u","items":[` + strings.Repeat("1,", 1000) + `1]}`, options: clicks, want: "!split it"},
		{text: `{"user":"u",` + strings.Repeat(`"x":1,`, 20_000) + `"items":[` + strings.Repeat("1,", 900) + `1]}`, options: clicks, want: "!for its size"},
		{text: `{"user":"u",` + strings.Repeat(`"state":1,`, 100) + `"item":1}`, options: clicks, want: "!may mark the event"},
		{text: order, options: withFields(clicks, "user=who|cookie,item=cart.lines[].code,rating=cart.lines[].n"), want: "c a 2; c b 3"},
		{text: order, options: withFields(clicks, "user=cookie,item=code|cart.lines.code"), want: "c a 1; c b 1"},
		{text: order, options: withFields(clicks, "user=cookie,item=cart.lines[1].code"), want: "c b 1"},
		{text: order, options: withFields(clicks, "user=who,item=cart.lines.0.code"), want: "!user is missing"},
	})
}

func TestEventTypes(t *testing.T) {
	const header = "user,item,event,count\n"
	shop := Options{Implicit: true, EventTypes: pairs("view=1,Add To Cart=3,dislike=-1,unsave=delete,page=ignore")}
	rest := Options{Implicit: true, EventTypes: pairs("buy=8,*=2")}
	checkFiles(t, []fileCase{
		{text: header + "1,2,VIEW\n1,2,add to cart,2\n1,2,dislike\n1,2,unsave\n1,,page\n1,2,,5\n", options: shop, want: "1 2 1; 1 2 6; 1 2 -1; -1 2; 1 2 5"},
		{text: header + "1,2,share\n", options: shop, want: `!"share" is not in event_types`},
		{text: header + "1,2,share\n1,2,buy\n1,2,delete\n", options: rest, want: "1 2 2; 1 2 8; -1 2"},
		{text: header + "1,2,buy,1e12\n", options: rest, want: "!beyond"},
		{text: header + "1,2,remove_from_cart\n", options: clicks, want: "1 2 1"},
		{text: `{"type":"track","event":"Add to Cart","user":1,"item":2}` + "\n" + `{"type":"page","user":1}`, options: shop, want: "1 2 3"},
		{text: `{"type":"rated","user":1,"item":2,"rating":3}` + "\n" + `{"type":"undo","user":1,"item":2}`, options: Options{EventTypes: pairs("rated=rate,undo=delete")}, want: "1 2 3; -1 2"},
		{text: header, options: Options{EventTypes: pairs("view=1")}, want: "!!set feedback to implicit"},
		{text: header, options: Options{Implicit: true, EventTypes: pairs("view=much")}, want: "!!use a weight"},
	})
}

// The store counts two events of one pair once if they have the same time and weight.
func TestEventsThatAddUpGetTimesOfTheirOwn(t *testing.T) {
	options := Options{Implicit: true, EventTypes: pairs("*=1")}
	if got := read("1,2\n1,2\n", options).events; len(got) != 2 || got[0] == got[1] {
		t.Errorf("in a file: %q", got)
	}
	p, _ := NewParser(options)
	var b Batch
	for offset := range int64(2) {
		_ = p.ParseMessage(t.Context(), &b, &Message{Value: []byte("1,2"), Time: 1e18, Offset: offset})
	}
	if len(b.Events) != 2 || b.Events[0].Time >= b.Events[1].Time {
		t.Errorf("on a topic: %+v", b.Events)
	}
}

func TestIDsAsToolsWriteThem(t *testing.T) {
	const header = "user,item,rating\n"
	checkFiles(t, []fileCase{
		{text: header + "12.0,7.0,4\n13.0,7.5,4\n", want: "12 7.0 4; 13 7.5 4"},
		{text: header + "12.0,7,4\nNaN,7,4\n", want: "12 7 4; !missing value"},
		{text: header + "12.0,7,4\n", options: Options{KeepIDs: true}, want: "12.0 7 4"},
		{text: header + "\"12.0\",1.2.0,4\n", want: "12.0 1.2.0 4"},
		{text: `{"user":12,"item":"7.0","rating":4}` + "\n" + `{"user":12.0,"item":"7.0","rating":4}`, want: "12 7.0 4; 12 7.0 4"},
		{text: header + "\\N,7,4\n1,None,4\n\"NULL\",\"NaN\",4\n", want: "!missing value; !missing value; NULL NaN 4"},
		{text: `{"user":"NULL","item":"NaN","rating":4}`, want: "NULL NaN 4"},
		{text: "user_id,anonymous_id,item\nNULL,a,7\n", options: clicks, want: "a 7 1"},
	})
}

func TestItems(t *testing.T) {
	const header, both = "item,genres\n", `"item":"1","categories":["Drama","Sci Fi"]}`
	var cases []fileCase
	for _, list := range []string{
		`"Drama, Sci Fi"`, `Drama;Sci Fi`, `"['Drama', 'Sci Fi']"`, `"{Drama,""Sci Fi""}"`, `"[""Drama"",""Sci Fi""]"`,
		`"[['Drama'], ['Drama', 'Sci Fi']]"`, `"[{'id': 1, 'name': 'Drama'}, {'id': 2, 'name': 'Sci Fi'}]"`, `"[Drama, Sci Fi]"`,
	} {
		cases = append(cases, fileCase{text: header + "1," + list, options: items, want: both})
	}
	columns := func(text string) Options { return Options{Items: true, Columns: text} }
	checkFiles(t, append(cases, []fileCase{
		{text: `{"asin":1,"categories":[["Drama"],["Drama","Sci Fi"]]}`, options: items, want: both},
		{text: header + "1,\"Home, Garden\"\n2,A|B\n", options: items, want: `"item":"1","categories":["Home, Garden"]}; "item":"2","categories":["A","B"]}`},
		{text: "item,category\n1,\"Home, Garden\"\n", options: items, want: `"item":"1","categories":["Home, Garden"]}`},
		{text: `{"ItemId":1,"IsHidden":true}`, options: items, want: `"item":"1","hidden":true}`},
		{text: "item,is_active\n1,f\n", options: items, want: `"item":"1","hidden":true}`},
		{text: `{"item":1,"title":"A","tags":["__debezium_unavailable_value"]}`, options: items, want: `"item":"1","title":"A"}`},
		{text: "item,title\n" + `1,"12\", black"` + "\n" + `2,"A \"B\" \\"`, options: items, want: `"item":"1","title":"12\", black"}; "item":"2","title":"A \"B\" \\"}`},
		{text: "item,title\n" + `1,"C:\dir\"` + "\n", options: items, want: `"item":"1","title":"C:\\dir\\"}`},

		{text: `{"op":"item","item":1,"attributes":{"price":1.5,"in":["de"]},"expires":"2099-01-01"}`, want: `"item":"1","attributes":{"in":["de"],"price":1.5},"expires":"2099-01-01T00:00:00Z"}`},
		{text: `{"op":"item","item":1,"attributes":{},"expires":""}`, want: `"item":"1","attributes":{},"expires":""}`},
		{text: `{"op":"item","item":1,"attributes":[1]}`, want: "!not an object"},
		{text: `{"op":"item","item":1,"attributes":{"a":1e999}}`, want: "!beyond"},
		{text: `{"op":"item","item":1,"expires":"soon"}`, want: "!expires is in no known form"},
		{text: `{"id":1,"price":2,"brand":"x","notes":"y"}`, options: withFields(items, "attributes=price|brand"), want: `"item":"1","attributes":{"brand":"x","price":2}}`},
		{text: `{"id":1,"title":"A","price":2}`, options: withFields(items, "attributes=*"), want: `"item":"1","title":"A","attributes":{"price":2}}`},
		{text: "sku,price,zip,new\n1,2.5,007,true\n", options: columns("attributes=*"), want: `"item":"1","attributes":{"new":true,"price":2.5,"zip":"007"}}`},
		{text: "sku,price,zip,new\n1,2.5,,true\n", options: columns("attributes=price,attributes=zip"), want: `"item":"1","attributes":{"price":2.5}}`},
		{text: `{"op":"delete_item","item":1}`, want: `{"op":"delete_item","item":"1"}`},
		{text: `{"op":"merge","user":1,"from":2}`, want: `{"op":"merge","user":"1","from":"2"}`},
		{text: `{"op":"merge","user":1,"from":1}`, want: "!another user"},
	}...))
}

func TestTimesAsProgramsWriteThem(t *testing.T) {
	const event = `{"user":1,"item":2,"rating":3,"timestamp":`
	var cases []fileCase
	add := func(options Options, want string, values ...string) {
		for _, value := range values {
			cases = append(cases, fileCase{text: event + value + "}", options: options, want: want})
		}
	}
	const right = "1 2 3 @1700000000"
	add(Options{TimeZone: "Asia/Tokyo"}, right, `1700000000`, `{"seconds":1700000000,"nanos":5}`, `{"epochSecond":1700000000,"nano":0}`,
		`{"$date":"2023-11-14T22:13:20Z"}`, `"/Date(1700000000000)/"`, `"2023-11-14T23:13:20+01:00[Europe/Paris]"`,
		`"2023-11-14 23:13:20 Europe/Paris"`, `"Tue Nov 14 22:13:20 UTC 2023"`, `"Tue Nov 14 14:13:20 PST 2023"`,
		`"Tue Nov 14 14:13:20 -0800 2023"`, `"2023-11-14 23:13:20 +0100 CET"`, `"2023-11-14 22:13:20.000000 UTC"`,
		`"Tue Nov 14 2023 23:13:20 GMT+0100 (Central European Standard Time)"`, `"14/Nov/2023:23:13:20 +0100"`, `"20231114T221320Z"`)
	local := []string{`[2023,11,14,23,13,20]`, `"2023-11-14 23:13:20"`, `"Nov 14, 2023, 11:13:20\u202fPM"`, `"2023/11/14T23:13:20"`}
	add(Options{TimeZone: "Europe/Berlin"}, right, local...)
	add(Options{TimeZone: "+01:00"}, right, local...)
	add(Options{TimeZone: "Asia/Shanghai"}, right, `"Wed Nov 15 06:13:20 CST 2023"`)
	add(Options{}, "!--time-zone", `"Wed Nov 15 06:13:20 CST 2023"`)
	add(Options{TimeZone: "Mars/Olympus"}, "!!is not known", `1`)
	add(Options{TimeZone: "Europe/Berlin"}, "1 2 3", `0`, `"0"`, `0.0`, `"0001-01-01T00:00:00Z"`, `"1970-01-01T00:00:00Z"`, `"0000-00-00 00:00:00"`)
	add(Options{}, "!neither text nor a number", `[2023,13,1]`)
	checkFiles(t, cases)
}

func TestTheReportNamesWhatCouldBeWrong(t *testing.T) {
	const header = "user,item,rating,timestamp\n"
	soon := time.Now().Add(time.Hour).Format(time.RFC3339)
	checkReports(t, []fileCase{
		{text: "1,2,3\n", want: "rating from column 3\n"},
		{text: "1,2,3\n", want: "1 event has no time"},
		{text: header + "1,2,3," + soon, want: "--time-zone"},
		{text: header + "1,2,3,19800", want: "a time in 1970"},
		{text: "user,note,item,rating,type\n1,a,2,3,b\n", want: "ignored: note, type."},
		{text: `{"uid":1,"properties":{"sku":2,"price":3},"x":{"y":1}}`, options: clicks, want: "ignored: properties.price, x."},
		{text: `{"uid":1,"sku":2}`, options: clicks, want: `user from "uid", item from "sku"`},
		{text: `{"user":1,"item":2,"sku":3}`, options: clicks, want: `the item is read from "item", and not from "sku"`},
		{text: "user,item,plays\n1,2,3\n", want: "set feedback to implicit"},
		{text: "1,a,1\n1,b,1\n1,c,950\n2,a,2\n2,b,1\n", want: "set feedback to implicit"},
		{text: "user,item,event\n1,2,dislike\n", options: clicks, want: "(dislike), which all count alike"},
		{text: header + "1,9.78044E+12,3,", want: "scientific notation"},
		{text: header + "1,caf\u00e9,3,\n1,cafe\u0301,3,", want: `"cafe\u0301" are not in Unicode's normal form`},
		{text: header + "1.0,2,3,", want: "--keep-ids"},
	})
	stars := header + strings.Repeat("1,caf\u00e9,4,1700000000\n", 50) + "1,2,9999,1700000000\n"
	if _, report := readEvents(stars, Options{}); !strings.HasSuffix(report, "ignored: .\n") {
		t.Errorf("a plain file with one stray rating has the report %s", report)
	}
}
