// Package compat holds today's binary to what each release promised: programs
// written against the release keep working, and data that it stored opens whole.
//
// The tests have the tag compat. scripts/test-compat builds the commits in
// releases.txt from git history, and runs them.
package compat
