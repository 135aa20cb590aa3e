package model

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"fancl/model/dense"
	"fancl/model/internal/codec"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/rank"
)

// A stored model is the magic, the format's version, the content, and a CRC-32C of all that.
const (
	magic         = "FANCLMDL"
	formatVersion = 3
	headerSize    = len(magic) + 4
	checksumSize  = 4
)

// ErrNewerFormat means that a later version of fancl wrote the model.
var ErrNewerFormat = errors.New("model: its format is newer than this fancl reads; upgrade fancl")

var errNoModel = errors.New("model: this is not a fancl model")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// MarshalBinary encodes m with a version and a checksum.
func (m *Model) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, encodedSize(m))
	data = append(data, magic...)
	w := codec.Writer{Data: binary.LittleEndian.AppendUint32(data, formatVersion)}
	encodeSummary(&w, m)
	encodeItems(&w, m)
	encodeFactors(&w, m)
	encodeSafeguards(&w, m)
	encodeRanker(&w, m)
	return appendChecksum(w.Data), nil
}

// HeaderBytes is how much of the start of a file CheckHeader needs.
const HeaderBytes = headerSize

// CheckHeader tells from a file's first bytes that [Unmarshal] would refuse it, so that the rest need not be read.
// Its error may be ErrNewerFormat.
func CheckHeader(start []byte) error {
	if len(start) < headerSize || string(start[:len(magic)]) != magic {
		return errNoModel
	}
	if version := binary.LittleEndian.Uint32(start[len(magic):]); version > formatVersion {
		return fmt.Errorf("%w (format %d)", ErrNewerFormat, version)
	}
	return nil
}

// Unmarshal reads what MarshalBinary wrote.
func Unmarshal(data []byte) (*Model, error) {
	end := len(data) - checksumSize
	if end < headerSize || string(data[:len(magic)]) != magic {
		return nil, errNoModel
	}
	// The checksum comes first, so that a damaged version is not taken for a newer one.
	if binary.LittleEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return nil, errors.New("model: its checksum is wrong")
	}
	if err := CheckHeader(data); err != nil {
		return nil, err
	}
	version := binary.LittleEndian.Uint32(data[len(magic):])

	m := &Model{}
	r := codec.NewReader(data[headerSize:end])
	decodeSummary(r, m)
	decodeItems(r, m)
	decodeFactors(r, m)
	decodeSafeguards(r, m, version)
	decodeRanker(r, m, version)
	if err := r.Finish(); err != nil {
		return nil, err
	}
	team := dense.NewTeam(0, nil)
	defer team.Close()
	m.index(team)
	return m, nil
}

func appendChecksum(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

// encodedSize estimates the size, so that a large model is not copied as it grows.
func encodedSize(m *Model) int {
	size := 1<<16 + 32*len(m.catalog.IDs)
	size += m.catalog.Rating.EncodedSize() + m.catalog.Interest.EncodedSize()
	if m.ranker != nil {
		size += m.ranker.EncodedSize()
	}
	return size + m.validation.Rating.EncodedSize() + m.validation.Interest.EncodedSize()
}

func encodeSummary(w *codec.Writer, m *Model) {
	scale := m.catalog.Scale
	w.Text(m.penalty)
	w.Int(m.users)
	w.Int(m.validation.ColdFitAt)
	w.Bool(scale.Implicit)
	w.Float64(scale.Mean)
	w.Float64(scale.Spread)
	w.Float64(scale.Low)
	w.Float64(scale.High)
	w.Float64(scale.Like)
	w.Float64(scale.Cut)
	w.Float64(m.catalog.Noise)
	w.Float64(m.heldOut.RMSE)
	w.Float64(m.heldOut.NDCG)
	w.Float64(m.validation.HoldShare)
}

func decodeSummary(r *codec.Reader, m *Model) {
	m.penalty = r.Text()
	m.users = r.Int()
	m.validation.ColdFitAt = r.Int()
	m.catalog.Scale = &corpus.Scale{
		Implicit: r.Bool(),
		Mean:     r.Float64(),
		Spread:   r.Float64(),
		Low:      r.Float64(),
		High:     r.Float64(),
		Like:     r.Float64(),
		Cut:      r.Float64(),
	}
	m.catalog.Noise = r.Float64()
	m.heldOut.RMSE = r.Float64()
	m.heldOut.NDCG = r.Float64()
	m.validation.HoldShare = r.Float64()
	r.Require(m.users > 0 && m.catalog.Scale.Spread > 0)
}

func encodeItems(w *codec.Writer, m *Model) {
	w.Count(len(m.catalog.IDs))
	for item, id := range m.catalog.IDs {
		w.Text(id)
		w.Int(m.counts[item])
	}
}

func decodeItems(r *codec.Reader, m *Model) {
	items := r.Count()
	m.catalog.IDs = make([]string, items)
	m.counts = make([]int, items)
	for item := range items {
		m.catalog.IDs[item] = r.Text()
		m.counts[item] = r.Int()
	}
}

func encodeFactors(w *codec.Writer, m *Model) {
	m.catalog.Rating.Encode(w)
	m.catalog.Interest.Encode(w)
	m.validation.Rating.Encode(w)
	m.validation.Interest.Encode(w)
	m.svd.Encode(w)
	w.Vector(m.typicalUser, m.main().Basis().Cols)
}

func decodeFactors(r *codec.Reader, m *Model) {
	items, scale := len(m.catalog.IDs), m.catalog.Scale
	rating, interest := factor.RatingLoss(false), factor.InterestLoss(scale)
	m.catalog.Rating = factor.DecodeItemFactors(r, items, rating)
	m.catalog.Interest = factor.DecodeItemFactors(r, items, interest)
	m.validation.Rating = factor.DecodeItemFactors(r, items, rating)
	m.validation.Interest = factor.DecodeItemFactors(r, items, interest)
	r.Require(m.main() != nil && scale.Implicit == (m.catalog.Rating == nil))
	if r.Failed() {
		return
	}
	width := m.main().Basis().Cols
	m.svd = factor.DecodeSVD(r, width)
	m.typicalUser = r.Vector(width)
}

func encodeSafeguards(w *codec.Writer, m *Model) {
	limits := m.catalog.Scale.Limits
	w.Float64(float64(limits.Low))
	w.Float64(float64(limits.High))
	w.Bool(m.validation.PopularLists)
	w.Float64(float64(m.catalog.Scale.FullWeight))
}

func decodeSafeguards(r *codec.Reader, m *Model, version uint32) {
	scale := m.catalog.Scale
	if version < 2 {
		scale.Limits = scale.DefaultLimits()
		return
	}
	scale.Limits = corpus.Limits{Low: float32(r.Float64()), High: float32(r.Float64())}
	m.validation.PopularLists = r.Bool()
	if version > 2 {
		scale.FullWeight = float32(r.Float64())
		r.Require(scale.FullWeight >= 0)
	}
}

func encodeRanker(w *codec.Writer, m *Model) {
	w.Bool(m.ranker != nil)
	if m.ranker != nil {
		m.ranker.Encode(w)
	}
}

func decodeRanker(r *codec.Reader, m *Model, version uint32) {
	if version >= 2 && r.Bool() {
		r.Require(m.catalog.Interest != nil)
		m.ranker = rank.Decode(r, &m.catalog, int(version))
	}
}
