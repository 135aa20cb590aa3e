// Package model fits a recommender to ratings, and predicts and recommends from
// it. It uses no disk, network or clock. docs/model.md explains the method.
package model
