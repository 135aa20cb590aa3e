package e2e

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/internal/api"
)

// postgres is a server on loopback. The test's end stops it.
type postgres struct {
	port string
}

func postgresProgram(name string) string { return filepath.Join(os.Getenv("FANCL_POSTGRES"), name) }

// postgresOwner returns who runs the server, which refuses to run as root. It is nil for the test's own user.
func postgresOwner(t *testing.T, folder string) *syscall.Credential {
	if os.Getuid() != 0 {
		return nil
	}
	owner, err := user.Lookup("postgres")
	must(t, err)
	uid, _ := strconv.Atoi(owner.Uid)
	gid, _ := strconv.Atoi(owner.Gid)
	must(t, os.Chown(folder, uid, gid))
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func startPostgres(t *testing.T) *postgres {
	folder, err := os.MkdirTemp("", "fancl-postgres-") // another user cannot reach t.TempDir
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	owner := postgresOwner(t, folder)
	program := func(name string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), postgresProgram(name), append(args, "-D", folder)...)
		cmd.Dir = folder
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: owner}
		cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGQUIT) } // which also ends its children
		return cmd
	}
	if r := finish(t, program("initdb", "--no-sync", "--no-locale", "-E", "UTF8", "-A", "trust", "-U", "postgres")); r.Code != 0 {
		t.Fatalf("initdb: %s", r.Stderr)
	}
	_, port, _ := strings.Cut(freeAddress(t), ":")
	server := program("postgres", "-F", "-h", "127.0.0.1", "-p", port, "-k", "", "-c", "wal_level=logical", "-c", "timezone=Asia/Tokyo")
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	eventually(t, "PostgreSQL answers", func() bool {
		return exec.Command(postgresProgram("pg_isready"), "-h", "127.0.0.1", "-p", port).Run() == nil
	})
	return &postgres{port: port}
}

// Run runs statements on the tables of a schema, each in its own transaction, and returns the rows in order.
func (db *postgres) Run(t *testing.T, schema, statements string) []string {
	t.Helper()
	psql := exec.Command(postgresProgram("psql"), "-h", "127.0.0.1", "-p", db.port, "-U", "postgres",
		"-XqAt", "-F,", "-v", "ON_ERROR_STOP=1")
	psql.Stdin = strings.NewReader("SET search_path = " + schema + ";" + statements)
	r := finish(t, psql)
	if r.Code != 0 {
		t.Fatalf("psql: %s", r.Stderr)
	}
	return slices.Sorted(strings.FieldsSeq(r.Stdout))
}

// debezium is a running connector, with the messages that it has sent.
type debezium struct {
	lines    *bufio.Scanner
	log      lockedText
	messages map[string][]*kgo.Record // by form
}

func startDebezium(t *testing.T, db *postgres) *debezium {
	d := &debezium{messages: map[string][]*kgo.Record{}}
	ctx, cancel := contextWithPatience(t)
	java := exec.CommandContext(ctx, "java", "-Xmx300m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1",
		"-cp", filepath.Join(os.Getenv("FANCL_DEBEZIUM"), "*"), "../scripts/debezium/Feed.java", db.port)
	java.Stderr = &d.log
	output, err := java.StdoutPipe()
	must(t, err)
	must(t, java.Start())
	t.Cleanup(func() {
		cancel()
		_ = java.Wait()
	})
	d.lines = bufio.NewScanner(output)
	return d
}

// CatchUp collects the messages of all the changes so far. It knows their end by a row that it adds.
func (d *debezium) CatchUp(t *testing.T, db *postgres) {
	db.Run(t, "public", "INSERT INTO steps DEFAULT VALUES")
	for d.lines.Scan() {
		parts := strings.Split(d.lines.Text(), "\t")
		form, record := parts[0], &kgo.Record{Topic: parts[1], Key: []byte(parts[2])}
		if parts[3] != "" {
			record.Value = []byte(parts[3])
		}
		switch {
		case record.Topic != "shop.public.steps":
			d.messages[form] = append(d.messages[form], record)
		case form == "flat":
			return
		}
	}
	t.Fatalf("Debezium has ended: %v\n%s", d.lines.Err(), d.log.String())
}

// Serve starts a daemon on a broker that has one schema's messages in one form, and waits until it has read them.
func (d *debezium) Serve(t *testing.T, form, schema string, args ...string) *process {
	ratings, items := "shop."+schema+".ratings", "shop."+schema+".items"
	partitions := int32(1) // changes of one millisecond keep their order only within a partition
	if schema == "keyed" { // there, all changes of a pair or an item have one key
		partitions = 3
	}
	b := startBroker(t, kfake.SeedTopics(partitions, ratings, items))
	var records []*kgo.Record
	for _, m := range d.messages[form] {
		if m.Topic == ratings || m.Topic == items {
			records = append(records, &kgo.Record{Topic: m.Topic, Key: m.Key, Value: m.Value})
		}
	}
	b.ProduceRecords(records...)
	p := serve(t, t.TempDir(), append(args, "--schedule", "off", "--brokers", b.Addr, "--topic", ratings, "--items-topic", items)...)
	p.WaitStatus("it has read both topics", func(s api.Status) bool {
		return s.Kafka.CaughtUp && s.Kafka.Lag == 0 && s.Kafka.Items.CaughtUp && s.Kafka.Items.Lag == 0
	})
	return p
}

// The tables' times have no zone, and are those of Tokyo: read as UTC, they are nine hours ahead.
const (
	feedColumns = `user_id int NOT NULL, item_id int NOT NULL,
		rating real NOT NULL DEFAULT 3, created_at timestamp NOT NULL DEFAULT now()`
	itemColumns = `item_id int NOT NULL, title text NOT NULL,
		hidden boolean NOT NULL DEFAULT false, updated_at timestamp NOT NULL DEFAULT now()`

	firstRows = `
		INSERT INTO items (item_id, title) SELECT n, 'Thing' || n FROM generate_series(0, 7) n;
		INSERT INTO ratings (user_id, item_id, rating) SELECT u, i, (u + i) % 6 FROM generate_series(0, 3) u, generate_series(0, 5) i;`

	changes = `
		INSERT INTO ratings (user_id, item_id, rating) VALUES (4, 1, 4.5), (4, 2, 2), (4, 3, 1);
		UPDATE ratings SET rating = 1.5 WHERE user_id = 1;
		DELETE FROM ratings WHERE (user_id, item_id) IN ((2, 2), (4, 2), (4, 3), (0, 3), (3, 0), (3, 3));
		INSERT INTO ratings (user_id, item_id, rating) VALUES (4, 3, 5);
		UPDATE ratings SET item_id = 6 WHERE user_id = 3 AND item_id = 1;
		BEGIN; INSERT INTO ratings (user_id, item_id) VALUES (5, 1); DELETE FROM ratings WHERE user_id = 5; COMMIT;

		UPDATE items SET hidden = true WHERE item_id = 1;
		BEGIN; -- a nightly sync, which drops item 2
			CREATE TEMPORARY TABLE fresh AS SELECT * FROM items WHERE item_id <> 2;
			DELETE FROM items;
			INSERT INTO items SELECT * FROM fresh;
		COMMIT;
		DELETE FROM items WHERE item_id IN (3, 4);
		INSERT INTO items (item_id, title) VALUES (3, 'Back');
		UPDATE items SET title = 'Renamed' WHERE item_id = 5;`
)

func feedTables(schema, ratingsKey, itemsKey, identity string) string {
	return fmt.Sprintf(`CREATE SCHEMA %s;
		CREATE TABLE ratings (%s, %s); ALTER TABLE ratings REPLICA IDENTITY %[6]s;
		CREATE TABLE items (%[4]s, %s); ALTER TABLE items REPLICA IDENTITY %s;`,
		schema, feedColumns, ratingsKey, itemColumns, itemsKey, identity)
}

// storedRatings returns lines user,item,rating.
func storedRatings(p *process) (lines []string) {
	for _, line := range storedLines(p) {
		lines = append(lines, line[:strings.LastIndexByte(line, ',')])
	}
	return slices.Sorted(slices.Values(lines))
}

// shownItems returns a line item,title for each item that may be on a list.
func shownItems(p *process) (lines []string) {
	for item := range 8 {
		var answer struct {
			Items []struct {
				Title  string
				Hidden bool
			}
		}
		p.Get(fmt.Sprint("/v1/items?item=", item), &answer)
		if len(answer.Items) > 0 && !answer.Items[0].Hidden {
			lines = append(lines, fmt.Sprint(item, ",", answer.Items[0].Title))
		}
	}
	return lines
}

func TestDebeziumKeepsTheStoreEqualToTheTables(t *testing.T) {
	if os.Getenv("FANCL_DEBEZIUM") == "" {
		t.Skip("needs PostgreSQL and Debezium: run scripts/test-debezium")
	}
	t.Parallel()
	const serial = "id serial PRIMARY KEY"
	db := startPostgres(t)
	db.Run(t, "public", "CREATE TABLE steps ("+serial+")")
	for schema, tables := range map[string]string{
		"keyed":   feedTables("keyed", "PRIMARY KEY (user_id, item_id)", "PRIMARY KEY (item_id)", "DEFAULT"),
		"whole":   feedTables("whole", serial, serial, "FULL"),
		"partial": feedTables("partial", serial, serial, "DEFAULT"),
	} {
		db.Run(t, schema, tables+firstRows)
	}
	feed := startDebezium(t, db)
	eventually(t, "Debezium has taken its snapshot", func() bool {
		if log := feed.log.String(); strings.Contains(log, "Debezium has ended") || strings.Contains(log, "compilation failed") {
			t.Fatal(log)
		}
		return len(db.Run(t, "public", "SELECT pid FROM pg_stat_replication WHERE state <> 'startup'")) > 0
	})
	for _, schema := range []string{"keyed", "whole", "partial"} {
		db.Run(t, schema, changes)
	}
	feed.CatchUp(t, db)

	for _, form := range []string{"schema", "bare", "flat"} {
		for _, schema := range []string{"keyed", "whole"} {
			t.Run(form+"/"+schema, func(t *testing.T) {
				p := feed.Serve(t, form, schema)
				want := db.Run(t, schema, "SELECT user_id, item_id, rating FROM ratings")
				if form == "flat" && schema == "whole" { // a flattened update does not say which pair it was moved from
					want = slices.Sorted(slices.Values(append(want, "3,1,4")))
				}
				if got := storedRatings(p); !slices.Equal(got, want) || p.Status().Rejected > 0 {
					t.Errorf("stored %q,\nwant   %q;\nrejected %s", got, want, p.Get("/v1/rejected", nil))
				}
				want = db.Run(t, schema, "SELECT item_id, title FROM items WHERE NOT hidden")
				if got := shownItems(p); !slices.Equal(got, want) {
					t.Errorf("the items shown are %q, want %q", got, want)
				}
			})
		}
		// These deletions name only a serial number. They cannot be followed, and must not hit user 0 or item 0.
		t.Run(form+"/partial", func(t *testing.T) {
			p := feed.Serve(t, form, "partial", "--item-deletions", "erase")
			const deletions = 7 + 8 + 2
			if got := p.Get("/v1/rejected", nil); strings.Count(got, "REPLICA IDENTITY FULL") != deletions {
				t.Errorf("of %d deletions, these were rejected: %s", deletions, got)
			}
			if got := storedRatings(p); !slices.Contains(got, "0,0,0") {
				t.Errorf("user 0's rating of item 0 is not among %q", got)
			}
		})
	}
	t.Run("time zone", func(t *testing.T) {
		p := feed.Serve(t, "schema", "whole", "--time-zone", "Asia/Tokyo", "--fields", "timestamp=created_at")
		const inUTC = `regexp_replace(to_char(created_at - interval '9h', 'YYYY-MM-DD"T"HH24:MI:SS.US'), '\.?0*$', '') || 'Z'`
		want := db.Run(t, "whole", "SELECT user_id, item_id, rating, "+inUTC+" FROM ratings WHERE user_id <= 2")
		if got := storedLines(p); len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
			t.Errorf("stored %q,\nwant   %q", got, want)
		}
	})
}
