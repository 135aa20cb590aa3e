package format

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"fancl/ingest"
)

// readFolder reads the files of a folder or an archive as the parts of one table, in the order of their names.
func (w walker) readFolder(files fs.FS) error {
	all, dead, err := w.list(files, ".", nil)
	switch {
	case err != nil:
		return err
	case len(all) == 0 && dead > 0:
		return fmt.Errorf("it holds no file that the stream's log in %s lists", sparkLog)
	case len(all) == 0:
		return errors.New("it holds no file of data")
	case dead > 0:
		w.notes += fmt.Sprintf("leaving out the files that %s does not list (%d), ", sparkLog, dead)
	}
	names, err := w.choose(files, all)
	if err != nil {
		return err
	}
	switch {
	case len(names) > 1:
		w.notes += fmt.Sprintf("%d files, ", len(names))
	case len(all) > 1:
		w.notes += fmt.Sprintf("%s alone of %d files, which --member chooses from, ", names[0], len(all))
	}
	if !w.archived {
		w.meter.total = totalSize(files, names)
	}
	outcome := ingest.ErrNoRows
	for _, name := range names {
		err := w.readMember(files, name)
		switch {
		case err == nil:
			outcome = nil
		case !errors.Is(err, ingest.ErrNoRows): // Spark writes empty parts
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return outcome
}

func (w walker) readMember(files fs.FS, name string) error {
	file, err := files.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	w.name = path.Join(w.name, name)
	w.options.Events.Partition = withPartition(w.options.Events.Partition, name)
	w.options.Member = ""
	w.table = table{}
	return w.readFile(file)
}

func totalSize(files fs.FS, names []string) (total int64) {
	for _, name := range names {
		if info, err := fs.Stat(files, name); err == nil {
			total += info.Size()
		}
	}
	return total
}

// notData matches what Spark and Hadoop skip, such as _SUCCESS, and the notes that come with a data set.
var notData = regexp.MustCompile(`(?i)^(\.|_[^=]*$|(readme|license|licence)(\.\w+)?$|.*\.(md|crc)$|.*_\$folder\$$)`)

// list returns the files under a folder that hold data, and counts those that a table's log leaves out.
// isLive is nil for the outermost folder.
func (w walker) list(files fs.FS, folder string, isLive func(string) bool) (names []string, dead int, err error) {
	if t := tableAt(files, folder); t.kind != "" {
		w.table = t
		isLive = nil
	}
	if isLive == nil {
		isLive, err = w.liveFiles()
		if err != nil {
			return nil, 0, err
		}
	}
	entries, err := fs.ReadDir(files, folder)
	if err != nil {
		return nil, 0, err
	}
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		switch {
		case notData.MatchString(entry.Name()):
		case entry.IsDir():
			within, deadWithin, err := w.list(files, name, isLive)
			if err != nil {
				return nil, 0, err
			}
			names = append(names, within...)
			dead += deadWithin
		case isLive(entry.Name()):
			names = append(names, name)
		default:
			dead++
		}
	}
	return names, dead, nil
}

// The names of the one file that matters in a data set such as MovieLens.
var (
	eventsFile = regexp.MustCompile(`(?i)(^|/)(ratings?\.[\w.]+|u\.data)$`)
	itemsFile  = regexp.MustCompile(`(?i)(^|/)((movies|items)\.[\w.]+|u\.item)$`)
)

// choose returns the files to read. It refuses different tables, as users.csv could pass for events.
func (w walker) choose(files fs.FS, all []string) ([]string, error) {
	if w.options.Member != "" {
		names := filter(all, func(name string) bool { return matches(w.options.Member, name) })
		if len(names) == 0 {
			return nil, fmt.Errorf("no file matches --member %q: there are %s", w.options.Member, listOf(all))
		}
		return names, nil
	}
	if namedAlike(all) || w.readAlike(files, all) {
		return all, nil
	}
	usual := eventsFile
	if w.options.Events.Items {
		usual = itemsFile
	}
	if names := filter(all, usual.MatchString); len(names) == 1 {
		return names, nil
	}
	return nil, fmt.Errorf("the files %s are not the parts of one table: pick some with --member, such as --member %q",
		listOf(all), path.Base(all[0]))
}

func filter(names []string, wanted func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !wanted(name) })
}

// matches reports whether a pattern fits a run of the elements of a path, such as its file or a folder.
func matches(pattern, name string) bool {
	pattern = strings.Trim(pattern, "/")
	elements := strings.Split(name, "/")
	length := strings.Count(pattern, "/") + 1
	for start := 0; start+length <= len(elements); start++ {
		run := strings.Join(elements[start:start+length], "/")
		if fits, _ := path.Match(pattern, run); fits || run == pattern {
			return true
		}
	}
	return false
}

// varying matches what differs between the names of parts: partitions, UUIDs and numbers.
var varying = regexp.MustCompile(`=[^/]*/|[0-9a-f]{8}(-?[0-9a-f]{4}){4}[0-9a-f]{8}|\d+`)

func namedAlike(names []string) bool {
	first := varying.ReplaceAllString(names[0], "")
	return !slices.ContainsFunc(names, func(name string) bool { return varying.ReplaceAllString(name, "") != first })
}

// readAlike reports whether each file that has rows starts with events, in the same format and columns.
func (w walker) readAlike(files fs.FS, names []string) bool {
	formats := map[string]bool{}
	for _, name := range names {
		format, err := w.probe(func(w walker) error { return w.readMember(files, name) })
		if errors.Is(err, ingest.ErrNoRows) {
			continue
		}
		formats[format] = true
		if err != nil || len(formats) > 1 {
			return false
		}
	}
	return true
}

// probe reads the first rows of what read opens, and returns their format if there is an event among them.
func (w walker) probe(read func(walker) error) (format string, err error) {
	w.meter = &meter{}
	w.options.Events.Survey = nil
	w.visit = func(part Part) error {
		rows := ingest.Rows{Most: 100}
		err := part.Read(&rows, ingest.NoTime)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case len(rows.Events) == 0:
			return errors.New("the first rows hold no event")
		}
		format = part.Format()
		return nil
	}
	err = read(w)
	return format, err
}

// listOf quotes the first few names.
func listOf(names []string) string {
	const listed = 8
	var quoted []string
	for _, name := range names[:min(listed, len(names))] {
		quoted = append(quoted, fmt.Sprintf("%.100q", name))
	}
	if len(names) > listed {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-listed))
	}
	return strings.Join(quoted, ", ")
}
