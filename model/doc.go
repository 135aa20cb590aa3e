// Package model fits a recommender to ratings, and predicts and recommends from
// it. It uses no disk, network or clock.
//
// [Train] fits a [Model], which holds items only. [Model.Profile] solves a user
// from their current ratings, and the [Profile] predicts, lists and explains.
// [Model.Live] adds the order of events and what is trending.
//
// docs/internals/model.md explains the method, and docs/training.md what a run leaves out
// and when its model is refused.
//
// # Where things are
//
//	internal/corpus  ratings laid out for a fit; their scale; what is left out and held out
//	internal/csr     compressed rows, and parallel loops over them
//	internal/gram    QR and singular values from a Gram matrix
//	internal/factor  the objective, the FaNCL step, the sweep and the row solve
//	internal/tune    a run: the search for settings, and validation
//	internal/gate    whether one model is worse than another
//	internal/scan    exact top-N over the factors
//	internal/rank    the ranker, and the sources that it draws on
//	internal/codec   the numbers and arrays of the stored form
//	internal/kernel  SIMD loops
//
// # Symbols
//
// FaNCL (Yao, Kwok and Zhong) minimizes F(X) = f(X) + λ·r(X), where f is a smooth
// loss and r a concave penalty on the singular values of X. Here the penalty is on
// Y, with X = A·Y·Bᵀ, and λ·r is written Σ g(σₖ). In package factor:
//
//	Symbol   Name                    Meaning
//	O, Ω     Problem.ratings         the ratings, and which pairs have one
//	F        Fit.Objective           the objective
//	f        Loss                    squared error, robust error, or interest
//	−∇f      descent                 its sparse part; point.descentTimes multiplies by it
//	g        Problem.penaltyAt       the penalty on one singular value
//	λ        Settings.Lambda         g′(0)
//	θ        Settings.Theta          where g′ has about halved
//	X        Fit.factors             P and Q, with X = P·Qᵀ
//	A, B     Problem.geometry        they shrink a row toward rows with like patterns
//	U, Σ, V  Problem.Rebalance       the SVD of Y, with P = A·U·√Σ and Q = B·V·√Σ
//	σₖ       Fit.sigma               the diagonal of Σ
//	k        Fit.Rank                how many singular values are not zero
//	τ        Fit.tau                 the inverse length of a step
//	Zᵗ       point.gradientStepTimes Y − ∇f/τ: sparse plus low-rank, and never formed
//	prox     point.proximalStep      generalized singular value thresholding (GSVT)
//	wₖ       Fit.ridge               IRNN's weight g′(σₖ), which a sweep uses as a ridge
//
// The Z of geometry is another matrix than the paper's Zᵗ: it is the part of A that
// holds the leading directions of who rated what.
package model
