//go:build !linux

package blocklog

import bolt "go.etcd.io/bbolt"

func releasePages(*bolt.Tx) {}

func readAhead(*bolt.Tx) (restore func()) { return func() {} }
