package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/schollz/progressbar/v3"

	"fancl/cmd/fancl/internal/client"
)

// download saves an answer to standard output or to a file. The file appears only
// once it is whole and has passed check, which may be nil.
func (a *app) download(ctx context.Context, request client.Request, path string, check func(draft string) error) error {
	daemon, err := a.client()
	if err != nil {
		return err
	}
	request.Warn = func(text string) { a.warnf("%s", text) }
	body, err := daemon.Do(ctx, request)
	if err != nil {
		return err
	}
	defer body.Close()

	if path == "" || path == "-" {
		return a.copyDownload(a.stdout, body)
	}
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return a.downloadToDevice(path, body)
	}
	return a.downloadToFile(path, body, check)
}

// warnIfFromShard makes the request print a warning if a shard answers it, because the file then lacks the other shards' users.
func (a *app) warnIfFromShard(request client.Request) client.Request {
	request.FromShard = func(name string) {
		printLine(a.stderr,
			"fancl: this holds only the users of shard %s; repeat it with --server for each shard", name)
	}
	return request
}

// downloadToDevice writes to a pipe or a device, which a rename would replace.
func (a *app) downloadToDevice(path string, body io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(a.copyDownload(file, body), file.Close())
}

func (a *app) downloadToFile(path string, body io.Reader, check func(draft string) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(a.copyDownload(draft, body), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if check != nil {
		if err := check(draft.Name()); err != nil {
			return err
		}
	}
	return os.Rename(draft.Name(), path)
}

// copyDownload shows its progress, unless the answer itself goes to the terminal.
func (a *app) copyDownload(w io.Writer, body io.Reader) error {
	if !isTerminal(w) {
		bar := a.progress("downloading", -1, progressbar.OptionShowBytes(true))
		defer bar.Finish() //nolint:errcheck // only wipes a line of the terminal
		w = io.MultiWriter(w, bar)
	}
	if _, err := io.Copy(w, body); err != nil {
		return fmt.Errorf("the download is not whole: %w", err)
	}
	return nil
}
