package factor

import (
	"fancl/model/internal/codec"
	"fancl/model/internal/kernel"
)

// EncodedSize returns about how many bytes Encode writes.
func (it *ItemFactors) EncodedSize() int {
	if it == nil {
		return 0
	}
	system := &it.system
	return 4 * (len(system.basis.Data) + len(it.pattern.Data) + len(system.levels) + 3*len(system.r.Data))
}

// Encode writes the factors, which may be nil. It mirrors DecodeItemFactors line by line.
func (it *ItemFactors) Encode(w *codec.Writer) {
	w.Bool(it != nil)
	if it == nil {
		return
	}
	it.Settings.encode(w)
	w.Float64(it.tau)
	w.Float64s(it.ridge)
	system := &it.system
	w.Bool(system.loss.Robust)
	if !system.loss.Interest {
		w.Int(it.pattern.Cols)
		it.norms.encode(w)
		w.Matrix(it.pattern)
		w.Matrix(it.regression)
	}
	w.Vector(system.levels, system.basis.Rows)
	w.Matrix(system.basis)
	w.Matrix(system.r)
	w.Matrix(system.rInverse)
	w.Vector(system.meanSquare, system.basis.Cols)
}

// DecodeItemFactors reads what Encode wrote, for the given number of items and
// the unseen one. loss says which kind of model to expect. The result is nil if
// none was written, or if r fails.
func DecodeItemFactors(r *codec.Reader, items int, loss Loss) *ItemFactors {
	present := r.Bool()
	if !present {
		return nil
	}
	it := &ItemFactors{Settings: decodeSettings(r)}
	it.tau = r.Float64()
	it.ridge = r.Float64s()
	robust := r.Bool()
	rows, width := items+1, it.Rank()
	if !loss.Interest {
		loss.Robust = robust
		width++ // the bias
		cols := r.Int()
		r.Require(cols > 0 && cols <= maxPatternCols && cols%kernel.Lanes == 0)
		it.norms = decodeNorms(r)
		it.pattern = r.Matrix(rows, cols)
		it.regression = r.Matrix(cols, width)
	}
	system := &it.system
	system.levels = r.Vector(rows)
	system.basis = r.Matrix(rows, width)
	system.r = r.Matrix(width, width)
	system.rInverse = r.Matrix(width, width)
	system.meanSquare = r.Vector(width)
	if r.Failed() {
		return nil
	}
	system.levels = system.levels[:rows]
	system.loss = loss.withAlpha(it.Settings.Alpha)
	it.findGains()
	return it
}

func (s Settings) encode(w *codec.Writer) {
	w.Float64(s.Lambda)
	w.Float64(s.Theta)
	w.Float64(s.BiasRidge)
	w.Float64(s.Alpha)
	w.Float64(s.Restore)
}

func decodeSettings(r *codec.Reader) Settings {
	return Settings{
		Lambda:    r.Float64(),
		Theta:     r.Float64(),
		BiasRidge: r.Float64(),
		Alpha:     r.Float64(),
		Restore:   r.Float64(),
	}
}

func (p patternNorms) encode(w *codec.Writer) {
	w.Float64(p.rms)
	w.Float64(p.logMean)
	w.Float64(p.dMean)
	w.Float64(p.scale)
}

func decodeNorms(r *codec.Reader) patternNorms {
	return patternNorms{
		rms:     r.Float64(),
		logMean: r.Float64(),
		dMean:   r.Float64(),
		scale:   r.Float64(),
	}
}

// Encode writes the decomposition.
func (d SVD) Encode(w *codec.Writer) {
	w.Float64s(d.Sigma)
	w.Matrix(d.toU)
	w.Matrix(d.toV)
}

// DecodeSVD reads what Encode wrote, for vectors of the given width.
func DecodeSVD(r *codec.Reader, width int) SVD {
	sigma := r.Float64s()
	return SVD{
		Sigma: sigma,
		toU:   r.Matrix(width, len(sigma)+1),
		toV:   r.Matrix(width, len(sigma)),
	}
}
