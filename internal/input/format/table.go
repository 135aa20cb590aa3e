package format

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// table is a folder with a log that says which of its files count. The others are dead: they hold
// rows that were changed or deleted, or that a failed job wrote. The zero table is a plain folder.
type table struct {
	kind  string // Delta, Hudi, Iceberg or sparkStream
	files fs.FS
	root  string // within files
}

const (
	sparkStream = "Spark Structured Streaming"
	sparkLog    = "_spark_metadata"
)

var icebergLog = regexp.MustCompile(`\.metadata\.json(\.gz)?$`)

// tableAt returns the table whose root is a folder, if it is one.
func tableAt(files fs.FS, folder string) table {
	has := func(name string) bool {
		info, err := fs.Stat(files, path.Join(folder, name))
		return err == nil && info.IsDir()
	}
	metadata, _ := fs.ReadDir(files, path.Join(folder, "metadata")) // most folders have none
	t := table{files: files, root: folder}
	switch {
	case has("_delta_log"):
		t.kind = "Delta"
	case has(".hoodie"):
		t.kind = "Hudi"
	case slices.ContainsFunc(metadata, func(entry fs.DirEntry) bool { return icebergLog.MatchString(entry.Name()) }):
		t.kind = "Iceberg"
	case has(sparkLog):
		t.kind = sparkStream
	}
	return t
}

// tableAbove returns the table that a file or a folder on disk lies within, if any.
func tableAbove(name string) table {
	name, err := filepath.Abs(name)
	if err == nil {
		name, err = filepath.EvalSymlinks(name)
	}
	for err == nil && name != filepath.Dir(name) {
		name = filepath.Dir(name)
		if t := tableAt(os.DirFS(name), "."); t.kind != "" {
			return t
		}
	}
	return table{}
}

// warnOfTable is for files that the user picked, which are read whatever the table's log says.
func (w walker) warnOfTable() {
	if w.table.kind != "" {
		w.options.Events.Survey.Warn(fmt.Sprintf("the input is a part of a %s table, whose log is not followed: "+
			"it may hold rows that were deleted, or never committed", w.table.kind))
	}
}

// liveFiles returns a test for the files of w.table that are to be read, by their base names. It obeys the log
// of a stream. It refuses the other tables, unless --member picks their files.
func (w walker) liveFiles() (isLive func(name string) bool, err error) {
	switch {
	case w.table.kind == sparkStream:
		committed, err := w.table.committedFiles()
		if err != nil {
			return nil, fmt.Errorf("the stream's log in %s cannot be read (%w): write its rows to a folder of plain Parquet", sparkLog, err)
		}
		return func(name string) bool { return committed[name] }, nil
	case w.table.kind != "" && w.options.Member == "":
		return nil, fmt.Errorf("this is a %s table or a part of one, whose files also hold deleted rows: "+
			"write its current rows to a folder of plain Parquet, or pick files with --member", w.table.kind)
	}
	w.warnOfTable()
	return func(string) bool { return true }, nil
}

// batchLog matches the log of one batch of a stream, or that of all the batches up to it.
var batchLog = regexp.MustCompile(`^\d+(\.compact)?$`)

// committedFiles returns the base names that a stream's log lists. Spark makes each of them unique.
// The rest of a path is where the stream wrote the file, which may have been moved since.
func (t table) committedFiles() (map[string]bool, error) {
	folder := path.Join(t.root, sparkLog)
	entries, err := fs.ReadDir(t.files, folder)
	committed := map[string]bool{}
	for _, entry := range entries {
		if err == nil && batchLog.MatchString(entry.Name()) {
			err = readBatchLog(t.files, path.Join(folder, entry.Name()), committed)
		}
	}
	return committed, err
}

// readBatchLog reads a line "v1", and then a line of JSON for each file.
func readBatchLog(files fs.FS, name string, committed map[string]bool) error {
	file, err := files.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	if !lines.Scan() || strings.TrimSpace(lines.Text()) != "v1" {
		return errors.New("it is not of version 1")
	}
	for lines.Scan() {
		var entry struct{ Path, Action string }
		if err := json.Unmarshal(lines.Bytes(), &entry); err != nil {
			return err
		}
		if entry.Action == "add" {
			committed[unescape(path.Base(entry.Path))] = true
		}
	}
	return lines.Err()
}
