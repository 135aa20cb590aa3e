package ingest

import (
	"regexp"
	"strings"
	"testing"
)

var pastedFlag = regexp.MustCompile(`(--items )?--(columns|fields) '((?:[^']|'\\'')*)'`)

// Each refusal or warning must name the columns, and its flag must read the file when it is pasted.
func TestAdviceCanBePasted(t *testing.T) {
	for _, c := range []fileCase{
		{
			text:    "Order,Buyer Email,Line name,Line quantity,Line SKU,Id,Tags,Name\n#1,a@b.c,Tea pot,2,T-1,9,,#1\n",
			options: clicks, want: "a@b.c T-1 1",
		},
		{
			text:    "Handle,Title,Maker,Published,Variant SKU\ntea-pot,Tea pot,Acme,false,T-1\n",
			options: items, want: `"item":"tea-pot","title":"Tea pot","hidden":true,"attributes":{"Maker":"Acme","Variant SKU":"T-1"}}`,
		},
		{text: "Handle,Title,Tags\ntea-pot,Tea pot,a\n", want: `"item":"tea-pot","title":"Tea pot","categories":["a"]}`},
		{text: "SKU,MAKER\nt1,Old Oak\nt2,Red Fox\n", options: items,
			want: `"item":"t1","attributes":{"MAKER":"Old Oak"}}; "item":"t2","attributes":{"MAKER":"Red Fox"}}`},
		{text: "Export\n\nKunde;Artikel;Note\n1;2;4\n3;4;5\n", want: "1 2 4; 3 4 5"},
		{text: "Qui;L'article, r\xe9f.;Note\n1;2;4\n3;4;5\n", want: "1 2 4; 3 4 5"},
		{text: "0,196,242,3\n1,186,302,4\n", want: "196 242 3; 186 302 4"},
		{text: "7,8,1611903660\n", options: clicks, want: "7 8 1 @1611903660"},
		{text: "cookie_userid,user_id,sku\nc1,NULL,a\nc2,ann,b\n", options: clicks, want: "c1 a 1; ann b 1"},
		{text: `{"actor":{"id":"ann"},"verb":"saw","object":{"sku":"a"}}`, options: clicks, want: "ann a 1"},
	} {
		outcomes, report := readEvents(c.text, c.options)
		advice := strings.Join(outcomes, "\n") + report
		flag := pastedFlag.FindStringSubmatch(advice)
		if flag == nil {
			t.Errorf("%s\nhas no flag to paste: %s", c.text, advice)
			continue
		}
		mapping := strings.ReplaceAll(flag[3], `'\''`, "'")
		c.options.Items = c.options.Items || flag[1] != ""
		if flag[2] == "fields" {
			c.options.Fields = pairs(mapping)
		} else {
			c.options.Columns = mapping
		}
		if got, _ := readEvents(c.text, c.options); !matches(got, c.want) {
			t.Errorf("%s\nwith %s gave %q, want %s", c.text, flag[0], got, c.want)
		}
	}
}

func TestARefusalShowsTheColumns(t *testing.T) {
	checkFiles(t, []fileCase{
		{text: "Kunde,Artikel,Note\n1,2,4\n3,4,5\n", want: `!!The columns are "Kunde", "Artikel", "Note"`},
		{text: "a,b,c\n1,2,4\n", options: Options{Columns: "user=x"}, want: `!!The columns are "a", "b", "c"`},
		{text: "9,1,2,4,5,6\n", want: `!!The columns start with "9", "1"`},
		{text: "item,rating\n7,4\n", want: "!!--columns user=NAME"},
		{text: "Book Id,Title,My Rating\n7,Emma,4\n", want: "!!--user ID"},
	})
	if got, _ := readEvents("Handle,Title,Maker,Kind,Cost\na,b,c,d,5\n", items); strings.Contains(got[0], "grid") {
		t.Errorf("a catalogue was called a grid: %s", got)
	}
}

func TestColumnsStandInForOthers(t *testing.T) {
	options := Options{Implicit: true, Columns: "user=id|login|cookie,item=sku"}
	checkFiles(t, []fileCase{
		{text: "sku,id,login,cookie\na,1,x,c\nb,,x,c\nc,NULL,\\N,c\nd,\"NULL\",x,c\ne,,,\n", options: options,
			want: "1 a 1; x b 1; c c 1; NULL d 1; !the user is missing"},
		{text: "a|b,sku\n1,2\n", options: Options{Implicit: true, Columns: "user=a|b"}, want: "1 2 1"},
	})
}

func TestOnePersonsExport(t *testing.T) {
	ann := Options{User: "ann"}
	checkFiles(t, []fileCase{
		{text: "isbn,title,rating\n7,Emma,4\n", options: ann, want: "ann 7 4"},
		{text: `{"item":7,"rating":4}` + "\n" + `{"item":8,"rating":5}`, options: ann, want: "ann 7 4; ann 8 5"},
		{text: "7,4\n", options: Options{User: "ann", Columns: "item,rating"}, want: "ann 7 4"},
		{text: "user,item,rating\nbob,7,4\n", options: ann, want: "!!another user"},
	})
}

func TestPlaceholdersAreNoUsers(t *testing.T) {
	for _, id := range []string{"undefined", "null", "None", "NaN", "[object Object]", "00000000-0000-0000-0000-000000000000"} {
		lines := func(format string, ids ...string) (text string) {
			for _, id := range ids {
				text += strings.ReplaceAll(format, "ID", id) + "\n"
			}
			return text
		}
		checkFiles(t, []fileCase{
			{text: lines(`{"userId":"ID","anonymousId":"c","item":1}`, "ann", id, "bob"), options: clicks, want: "ann 1 1; c 1 1; bob 1 1"},
			{text: lines(`{"a":"ID","b":"c","item":1}`, id, "ann", id), options: withFields(clicks, "user=a|b"), want: "c 1 1; ann 1 1; c 1 1"},
			{text: lines(`{"op":"merge","user":"ID","from":"c"}`, id), want: "!missing id"},
			{text: lines(`{"op":"merge","user":"ann","from":"ID"}`, id), want: "!missing id"},
			{text: lines(`{"op":"delete_user","user":"ID","anonymousId":"c"}`, id), want: `{"op":"delete_user","user":"` + id + `"}`},
		})
		checkReports(t, []fileCase{
			{text: lines(`{"user":"ID","item":1}`, "ann", id), options: clicks, want: `the id "` + id},
			{text: lines(`{"user":1,"item":"ID"}`, "a", id), options: clicks, want: `the id "` + id},
		})
	}
}

func checkReports(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		if _, report := readEvents(c.text, c.options); !strings.Contains(report, c.want) {
			t.Errorf("%s\nthe report lacks %q:\n%s", c.text, c.want, report)
		}
	}
}
