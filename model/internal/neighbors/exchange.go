package neighbors

import (
	"encoding/binary"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/codec"
)

// sections are runs of bytes, each after its length. A message of sums has one
// for each chunk, and that has one for each row.
type sections []byte

const lengthSize = 4

// appendSection appends all that fill does, as one section.
func appendSection(to []byte, fill func([]byte) []byte) []byte {
	start := len(to)
	to = fill(binary.LittleEndian.AppendUint32(to, 0))
	binary.LittleEndian.PutUint32(to[start:], uint32(len(to)-start-lengthSize))
	return to
}

// next takes the first section. It is empty if there is none, as after an exchange has failed.
func (s *sections) next() []byte {
	if len(*s) == 0 {
		return nil
	}
	end := lengthSize + int(binary.LittleEndian.Uint32(*s))
	section := (*s)[lengthSize:end]
	*s = (*s)[end:]
	return section
}

// exchangeSums sends each owner this worker's sums. It returns the rows that the
// others have for each of this worker's chunks, which are valid until the next exchange.
func (b *builder) exchangeSums(f formula, block []chunk) [][]sections {
	received := make([][]sections, len(block))
	if b.group.Workers() == 1 {
		return received
	}
	for _, message := range collective.AllToAllBytes(b.group, b.packBlock(f, block)) {
		chunks := sections(message)
		for c := b.group.Worker(); c < len(block) && len(chunks) > 0; c += b.group.Workers() {
			received[c] = append(received[c], chunks.next())
		}
	}
	return received
}

// packBlock returns a message for each worker, with this worker's sums for the chunks that the other owns.
func (b *builder) packBlock(f formula, block []chunk) [][]byte {
	if b.packed == nil {
		b.packed = make([][]byte, b.chunksPerBlock())
		b.messages = make([][]byte, b.group.Workers())
	}
	b.team.Each(len(block), func(goroutine, c int) {
		if b.owner(c) != b.group.Worker() {
			b.packed[c] = b.packChunk(&b.sums[goroutine], b.packed[c][:0], f, block[c])
		}
	})
	for worker := range b.messages {
		b.messages[worker] = b.messages[worker][:0]
	}
	for c := range block {
		owner := b.owner(c)
		b.messages[owner] = append(b.messages[owner], b.packed[c]...)
	}
	return b.messages
}

// packChunk appends the section of a chunk.
func (b *builder) packChunk(a *accumulator, to []byte, f formula, c chunk) []byte {
	return appendSection(to, func(rows []byte) []byte {
		for item := c.first; item < c.end; item++ {
			b.sum(a, f, item, 0)
			rows = appendSection(rows, a.pack)
		}
		return rows
	})
}

// shareRows fills in the parts of a block that other workers own.
func (b *builder) shareRows(parts []Table) {
	if b.group.Workers() == 1 {
		return
	}
	var w codec.Writer
	for c := b.group.Worker(); c < len(parts); c += b.group.Workers() {
		parts[c].encode(&w)
	}
	for worker, message := range collective.AllGather(b.group, w.Data) {
		r := codec.NewReader(message)
		for c := worker; c < len(parts) && worker != b.group.Worker(); c += b.group.Workers() {
			parts[c] = decodeTable(r, len(b.counts))
		}
	}
}
