package export

import (
	"cmp"
	"context"
	"io"
	"math"

	"fancl/internal/lists/recommend"
	"fancl/model"
	"fancl/store"
)

// npzLayout is the version of the archive's layout.
const npzLayout = 1

// side is the users or the items of a model.
type side struct {
	kind   string // "user" or "item"
	matrix string // its name in X = U Σ Vᵀ
	ids    []string
	row    func(i int) (factors []float32, bias float32) // the caller may change the factors
}

// Factors writes the view's model, with every user solved from their current
// ratings. docs/exports.md lists the arrays and columns.
func Factors(ctx context.Context, w io.Writer, s *store.Store, view *recommend.View, format Format) error {
	var users []string
	err := eachPage(ctx, s, func(page []string) error {
		users = append(users, page...)
		return nil
	})
	if err != nil {
		return err
	}
	m := view.Model()
	itemRow := func(i int) ([]float32, float32) { return m.ItemFactors(int32(i)) }
	userRow := func(i int) ([]float32, float32) { return view.Profile(users[i]).Factors() }
	sides := []side{
		{kind: "item", matrix: "V", ids: m.Items(), row: itemRow},
		{kind: "user", matrix: "U", ids: users, row: userRow},
	}
	if format == Parquet {
		return writeFactorsParquet(ctx, w, view.Version(), m.Info(), sides)
	}
	return writeFactorsNPZ(ctx, w, view.Version(), m.Info(), sides)
}

func writeFactorsNPZ(ctx context.Context, w io.Writer, version uint64, info model.Info, sides []side) error {
	out := newNPZWriter(w)
	out.scalar("format", npzLayout)
	out.scalar("model", float64(version))
	out.scalar("mean", info.Mean)
	out.scalar("low", info.Low)
	out.scalar("high", info.High)
	out.begin("sigma", "<f8", info.Rank)
	out.write(info.SingularValues)
	for _, side := range sides {
		out.texts(side.kind+"s", side.ids)
		out.begin(side.matrix, "<f4", len(side.ids), info.Rank)
		biases := make([]float32, len(side.ids))
		for i := range side.ids {
			if err := cmp.Or(out.err, ctx.Err()); err != nil {
				return err
			}
			factors, bias := side.row(i)
			out.write(factors)
			biases[i] = bias
		}
		out.begin(side.kind+"_bias", "<f4", len(side.ids))
		out.write(biases)
	}
	return out.close()
}

// parquetFactors is one user or item. A table has no place for Σ or the mean, so each
// side takes √Σ and the items take the mean: a rating is the two biases plus a dot product.
type parquetFactors struct {
	Kind    string    `parquet:"kind,dict"`
	ID      string    `parquet:"id,plain"`
	Bias    float32   `parquet:"bias"`
	Factors []float32 `parquet:"factors,list"`
	Model   int64     `parquet:"model"`
}

func writeFactorsParquet(ctx context.Context, w io.Writer, version uint64, info model.Info, sides []side) error {
	newWriter := parquetOf(4+info.Rank, func(all []parquetFactors, row parquetFactors) []parquetFactors { return append(all, row) })
	out := newWriter(w)
	for _, side := range sides {
		for i, id := range side.ids {
			if err := ctx.Err(); err != nil {
				return err
			}
			factors, bias := side.row(i)
			if side.kind == "item" {
				bias += float32(info.Mean)
			}
			err := out.Write(parquetFactors{
				Kind:    side.kind,
				ID:      id,
				Bias:    bias,
				Factors: scaleByRoots(factors, info.SingularValues),
				Model:   int64(version),
			})
			if err != nil {
				return err
			}
		}
	}
	return out.Close()
}

// scaleByRoots multiplies factors[k] by √sigma[k], and returns them.
func scaleByRoots(factors []float32, sigma []float64) []float32 {
	for k := range factors {
		factors[k] *= float32(math.Sqrt(sigma[k]))
	}
	return factors
}
