// Package e2e tests the real fancl binary, as a process on loopback.
//
// The tests skip under -short. Those with the tag kafka need Apache Kafka, and
// those with the tag browser need Chromium.
package e2e
