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
// The methods are those of Yao, Kwok and Zhong (FaNCL) and of Lu et al. (GSVT and
// GPG; IRNN). docs/papers.md compares their results with this package's.
package lowrank
