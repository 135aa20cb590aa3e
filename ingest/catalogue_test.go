package ingest

import (
	"fmt"
	"strings"
	"testing"
)

func itemsWith(columns string) Options { return Options{Items: true, Columns: columns} }

var allAttributes = itemsWith("attributes=*")

// column returns a file of items whose attribute "a" has those cells.
func column(cells ...string) string {
	text := "item;a\n"
	for i, cell := range cells {
		text += fmt.Sprintf("i%d;%s\n", i, cell)
	}
	return text
}

// valuesOf returns the JSON of the attribute "a" in each item, or "-" where there is none.
func valuesOf(text string, options Options) string {
	outcomes, _ := readEvents(text, options)
	for i, outcome := range outcomes {
		if _, value, found := strings.Cut(outcome, `"a":`); found {
			outcomes[i] = strings.TrimSuffix(value, "}}")
		} else if outcome[0] != '!' {
			outcomes[i] = "-"
		}
	}
	return strings.Join(outcomes, " ")
}

func TestAColumnOfAttributesHasOneType(t *testing.T) {
	for _, c := range [][2]string{
		{column("7,25", "18", "1.200,5"), "7.25 18 1200.5"},
		{column("1,200.50", "1,20,000", "7.25E+00", "−4", "７"), "1200.5 120000 7.25 -4 7"},
		{column("1 200", "1'300", "(4)", "5-", "#DIV/0!", "-", "n/a"), "1200 1300 -4 -5 - - -"},
		{column("7.25 USD", "USD 8", "0"), "7.25 8 0"},
		{column("7,25 \x80", "1\xa0200 \x80"), "7.25 1200"},
		{column("$7.25", "-$1", "($2)"), "7.25 -1 -2"},
		{column("15%", "7,5 %"), "0.15 0.075"},
		{"item;B;a\ni;7,25;1.200\n", "1200"},
		{"item;B;a\ni;7.25;1,200\n", "1200"},
		{column("9007199254740993", "42"), "9007199254740993 42"},
		{column("TRUE", "false"), "true false"},
		{column("31.01.2019", "2019/02/03", "4 Mar 2019", "0000-00-00"), `"2019-01-31" "2019-02-03" "2019-03-04" -`},
		{column("03/04/2021", "25/04/2021 10:00 +0200"), `"2021-04-03" "2021-04-25T08:00:00Z"`},
		{column("[1]", "\"['x', 'y']\"", "z"), `["1"] ["x","y"] ["z"]`},

		{column("42", "XL", "true"), `"42" "XL" "true"`},
		{column("12345", "01234"), `"12345" "01234"`},
		{column("12E4", "1e3"), `"12E4" "1e3"`},
		{column("+4930123"), `"+4930123"`},
		{column("5 PCS"), `"5 PCS"`},
		{column("7 USD", "8 EUR"), `"7 USD" "8 EUR"`},
		{column("1,200", "35"), `"1,200" "35"`},
		{column("03/04/2021"), `"03/04/2021"`},
		{`{"id":1,"a":9007199254740993}`, "9007199254740993"},
	} {
		if got := valuesOf(c[0], withFields(allAttributes, "attributes=*")); got != c[1] {
			t.Errorf("%s\n got: %s\nwant: %s", c[0], got, c[1])
		}
	}
}

func TestOptionsSettleAnAttributesType(t *testing.T) {
	for _, c := range []fileCase{
		{text: column("12345"), options: itemsWith("attributes=*,attributes=a:text"), want: `"12345"`},
		{text: column("de|at"), options: itemsWith("attributes=a:list"), want: `["de","at"]`},
		{text: column("03/04/2021"), options: Options{Items: true, Columns: "attributes=a", TimeFormat: "mdy"}, want: `"2021-03-04"`},
		{text: column("2021-03-04 10:00"), options: Options{Items: true, Columns: "attributes=a", TimeZone: "+01:00"}, want: `"2021-03-04T09:00:00Z"`},
	} {
		if got := valuesOf(c.text, c.options); got != c.want {
			t.Errorf("%s\n got: %s\nwant: %s", c.text, got, c.want)
		}
	}
	checkFiles(t, []fileCase{{
		text: "item,released\n1,43496\n", options: Options{Items: true, Columns: "attributes=*", TimeFormat: "excel"},
		want: `"item":"1","attributes":{"released":"2019-01-31"}}`,
	}})
}

func TestALateCellOfAnotherTypeIsLeftOutWithAWarning(t *testing.T) {
	text := "item;a\n" + strings.Repeat("i;1\n", 20_000) + "j;XL\n"
	outcomes, report := readEvents(text, allAttributes)
	if last := outcomes[len(outcomes)-1]; last != `"item":"j","attributes":{}}` || !strings.Contains(report, "'attributes=a:text'") {
		t.Errorf("the last item is %s, and the report %s", last, report)
	}
}

func TestTheReportExplainsACatalogue(t *testing.T) {
	checkReports(t, []fileCase{
		{text: column("7 USD"), options: allAttributes, want: `attributes from "a" as numbers in USD`},
		{text: column("42", "XL"), options: allAttributes, want: `attributes from "a" as text`},
		{text: column("1", "2", "about 3"), options: allAttributes, want: `"about 3" is no number`},
		{text: column("1,200", "35"), options: allAttributes, want: `of "1,200" are in doubt`},
		{text: column("1.200", "35"), options: allAttributes, want: "if it separates thousands"},
		{text: column("03/04/2021"), options: allAttributes, want: "dmy or mdy"},
		{text: "item,released\n1,43496\n", options: allAttributes, want: "to excel"},
		{text: "id,title,availability\n1,A,in_stock\n2,B,out of stock\n", options: items, want: "'active=availability'"},
		{text: "id,title,Status\n1,A,draft\n", options: allAttributes, want: "'active=Status'"},
		{text: `{"id":1,"title":"A","Published":false}`, options: items, want: "'active=Published' to --fields"},
		{text: "id,genre\n1,\"Drama, War\"\n", options: items, want: "'categories=genre:list'"},
		{text: `{"id":1,"genre":"Drama;War"}`, options: items, want: "if they are lists"},
		{text: "user\titem\nu\tN1 N2\n", options: clicks, want: "look like lists"},
		{text: `{"user":1,"item":"tea,pot,cup"}`, options: clicks, want: "look like lists"},
	})
	plain := "id,title,category,availability,price\n1,Toy Story 2,Toys,in stock,7.25\n"
	if _, report := readEvents(plain, allAttributes); !strings.HasSuffix(report, "ignored: .\n") {
		t.Errorf("a plain catalogue has the report %s", report)
	}
}

func TestAShopsWordsHideItems(t *testing.T) {
	const hidden, shown = `"item":"1","hidden":true}`, `"item":"1","hidden":false}`
	for _, field := range []string{"hidden", "active"} {
		for _, c := range [][3]string{
			{"availability", "in_stock", shown}, {"availability", "Out of Stock", hidden}, {"availability", "https://schema.org/SoldOut", hidden},
			{"Published", "TRUE", shown}, {"Published", "false", hidden}, {"Published", "-1", hidden}, {"in_stock", "12", shown},
			{"state", "draft", hidden}, {"availability", "perhaps", "!is neither"},
		} {
			checkFiles(t, []fileCase{
				{text: "id," + c[0] + "\n1," + c[1] + "\n", options: itemsWith(field + "=" + c[0]), want: c[2]},
				{text: fmt.Sprintf(`{"id":1,%q:%q}`, c[0], c[1]), options: withFields(items, field+"="+c[0]), want: c[2]},
			})
		}
	}
}

func TestTheTableIsFoundAmongOtherLines(t *testing.T) {
	const table = "item_id,title,price\np1,Tea pot,20\np2,Red cup,7\n"
	const want = `"item":"p1","title":"Tea pot","attributes":{"price":20}}; "item":"p2","title":"Red cup","attributes":{"price":7}}`
	var cases []fileCase
	for _, text := range []string{
		"Item list\nMade 2 May 2025\n\n" + table, "Product,All\nShop,North\n" + table, "Item,,Money\n" + table,
		"```csv\n" + table + "```\n", table + "# the end\n", table + "Total,,27\n",
	} {
		cases = append(cases, fileCase{text: text, options: allAttributes, want: want})
	}
	const brands = `"item":"p1","attributes":{"BRAND":"Old Oak"}}; "item":"p2","attributes":{"BRAND":"Red Fox"}}`
	for _, separator := range []string{",", ";", "\t"} {
		text := strings.ReplaceAll("ITEM_ID,BRAND\np1,Old Oak\np2,Red Fox\n", ",", separator)
		cases = append(cases,
			fileCase{text: text, options: allAttributes, want: brands},
			fileCase{text: text, options: items, want: `!!"ITEM_ID", "BRAND"`})
	}
	checkFiles(t, append(cases, []fileCase{
		{text: "item,title\ntotal,Total Recall\n", options: items, want: `"item":"total","title":"Total Recall"}`},
		{text: "user,item,rating\n1,2,3\nTotal,,3\n", want: "1 2 3"},
		{text: "user,item,rating\ntotal,2,3\n", want: "total 2 3"},
		{text: "item_id:token\tclass:token_seq\n1\tDrama War\n", options: itemsWith("categories=class"), want: `"item":"1","categories":["Drama","War"]}`},
		{text: "id,genre\n1,\"Drama, War\"\n", options: itemsWith("categories=genre:list"), want: `"item":"1","categories":["Drama","War"]}`},
	}...))
}
