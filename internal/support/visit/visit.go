// Package visit says when a user's visit ends, so that the ranker, the lists and their evaluation agree.
package visit

import "time"

// Pause ends a visit, as it does a session in web analytics.
const Pause = 30 * time.Minute
