// Package lowrank minimises a smooth loss plus a nonconvex penalty on a matrix's
// singular values. As in gonum's optimize, a problem, an optional start and
// settings go in; factors, the objective's history and a status come out.
//
//   - [FaNCL] needs only products with tall matrices, so it suits large problems.
//     It works in float32. [RobustPCA] adds a sparse block to it.
//   - [GPG] and [IRNN] take a full SVD in float64 at each step. [IRNNPS] solves for
//     several matrices at once, as in [TensorRepresentation].
//   - [GSVT] and [WeightedSVT] are their proximal steps. [Step] is FaNCL's, for
//     solvers of your own.
//
// The comments cite three papers by these short names. docs/internals/papers.md compares
// their results with this package's.
//
//	FaNCL  Yao, Kwok and Zhong, Fast Low-Rank Matrix Learning with Nonconvex Regularization
//	GSVT   Lu et al., Generalized Singular Value Thresholding
//	IRNN   Lu et al., Nonconvex Nonsmooth Low-Rank Minimization via Iteratively Reweighted Nuclear Norm
//
// The FaNCL paper's symbols have these names here:
//
//	f    Problem.Loss
//	λ·r  Problem.Penalty
//	F    the objective, f + λ·r
//	ρ    Loss.Lipschitz
//	τ    tau, the inverse step length: Settings.Damping × ρ
//	λ⁰   Settings.InitialLambda
//	ν    Settings.Decay
//	Z    GradientStep
//	γ    Penalty.Threshold
//	β    RobustProblem.Beta
package lowrank
