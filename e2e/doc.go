// Package e2e tests the real fancl binary, as a process on loopback.
//
// The tests skip under -short. Those with the tag kafka need Apache Kafka, and
// those with the tag browser need Chromium. They build the binary, unless
// FANCL_TEST_BINARY names one. scripts/test-race names one that has the race
// detector, and a race that it reports fails the test.
package e2e
