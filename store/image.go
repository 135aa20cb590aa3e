package store

import (
	"context"
	"fmt"
	"io"

	"fancl/store/internal/folder"
	"fancl/store/internal/image"
)

// An image is saved only if at least leastImaged records are newer than the last one, and one record in so many.
const (
	leastImaged    = 50_000
	imageOnRequest = 8
	imageAtClose   = 256
)

// SaveImage shortens the next start, should it follow a crash, by writing the ratings beside the
// store as memory has them. It does nothing unless an eighth of the store is newer than the last
// image. Reads and writes go on meanwhile. [Store.Close] saves an image too.
func (s *Store) SaveImage(ctx context.Context) error {
	s.rewriteMu.Lock()
	defer s.rewriteMu.Unlock()
	return s.saveImage(ctx, imageOnRequest)
}

// saveImage does nothing unless one record in so many is new. The caller holds rewriteMu.
func (s *Store) saveImage(ctx context.Context, oneIn int64) error {
	records := s.log.state.Load().Records
	if s.closed || records-s.imaged < max(leastImaged, records/oneIn) {
		return nil
	}
	return s.writeImage(ctx)
}

func (s *Store) writeImage(ctx context.Context) error {
	resume := s.log.pause()
	st, checkpoint := s.log.state.Load(), s.log.encoder.checkpoint()
	oldest := s.tables.Horizon()
	resume()

	f := s.disk.folder
	origin := image.Origin{Salt: st.Salt, Rules: *s.tables.Rules(), Blocks: st.Blocks, Digest: st.Digest, Records: st.Records}
	origin.Horizon = oldest
	origin.Detailed = checkpoint.Detailed
	err := f.Write(folder.ImageDraft, false, func(draft io.Writer) error { return image.Write(ctx, draft, origin, checkpoint) })
	if err == nil {
		err = f.PromoteImage()
	}
	if err != nil {
		_ = f.Remove(folder.ImageDraft)
		return fmt.Errorf("cannot write %s, so the next start takes longer; nothing is lost: %w", f.Path(folder.Image), err)
	}
	s.imaged = st.Records
	return nil
}
