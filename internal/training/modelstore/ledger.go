package modelstore

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/internal/api"
	"fancl/internal/training/leftout"
	"fancl/model"
	"fancl/store"
)

const (
	ledgerBlob   = leftout.LedgerBlob
	ledgerFormat = 1
	modelPrefix  = "model/" // followed by the version
)

// History is what the trainer remembers across restarts.
type History struct {
	// Runs are the latest runs, newest first.
	Runs []api.Run `json:"runs"`
	// Changes is the store's count of changes at the last run's snapshot.
	Changes int64 `json:"changes"`
	// NightlyFrom is the time after which the next scheduled run is due.
	NightlyFrom time.Time `json:"nightly_from"`
}

// ledger is the stored list of models and runs. Readers share its slices, so a
// change replaces a slice and never writes into one.
type ledger struct {
	Format      int         `json:"format"`
	Serving     uint64      `json:"serving"` // one of Models, or 0
	Held        bool        `json:"held"`    // a rollback holds off automatic runs
	LastVersion uint64      `json:"last_version"`
	Models      []api.Model `json:"models"` // the last to be added first
	History

	// Feedback is that of the stored events. The first release left it out.
	Feedback string `json:"feedback,omitempty"`
	// BeforeSwitch is what a switch back to the other feedback restores.
	BeforeSwitch selection `json:"before_switch,omitzero"`
}

// selection is the choice of a model to serve.
type selection struct {
	Serving uint64 `json:"serving"`
	Held    bool   `json:"held"`
}

func decodeLedger(data []byte) (ledger, error) {
	var l ledger
	if err := json.Unmarshal(data, &l); err != nil {
		return ledger{}, err
	}
	if l.Format > ledgerFormat {
		return ledger{}, fmt.Errorf("%w: its list of models has format %d and this fancl reads %d; upgrade fancl",
			store.ErrNewerFormat, l.Format, ledgerFormat)
	}
	return l, nil
}

// rebuildLedger lists the models by the names of their blobs, and serves the newest.
func rebuildLedger(db *store.Store) ledger {
	var l ledger
	names, _ := db.Blobs() // with none, the next run starts afresh
	for _, name := range names {
		version, ok := blobVersion(name)
		if ok {
			l.Models = append(l.Models, api.Model{Version: version})
			l.LastVersion = max(l.LastVersion, version)
		}
	}
	l.Models = l.byVersion()
	l.Serving = l.LastVersion
	return l
}

// byVersion returns Models with the highest version first. They differ after a follower has adopted a rollback.
func (l *ledger) byVersion() []api.Model {
	higherFirst := func(a, b api.Model) int { return cmp.Compare(b.Version, a.Version) }
	return slices.SortedFunc(slices.Values(l.Models), higherFirst)
}

// index returns the place of a version in Models, or -1.
func (l *ledger) index(version uint64) int {
	return slices.IndexFunc(l.Models, func(m api.Model) bool { return m.Version == version })
}

// remove takes a version off the list.
func (l *ledger) remove(version uint64) {
	l.Models = slices.DeleteFunc(slices.Clone(l.Models), func(m api.Model) bool { return m.Version == version })
}

// put lists a model as the last to be added.
func (l *ledger) put(about api.Model) {
	l.remove(about.Version)
	l.Models = append([]api.Model{about}, l.Models...)
	l.LastVersion = max(l.LastVersion, about.Version)
}

// add makes a model the served one, ends any hold, and drops all but the last keep models to be added.
func (l *ledger) add(about api.Model, keep int) {
	l.put(about)
	l.Models = l.Models[:min(len(l.Models), keep)]
	l.Serving = about.Version
	l.Held = false
}

// has reports whether that very model is listed. Two daemons may give one version to different models.
func (l *ledger) has(about api.Model) bool {
	at := l.index(about.Version)
	return at >= 0 && l.Models[at].Trained.Equal(about.Trained)
}

func modelBlob(version uint64) string { return modelPrefix + strconv.FormatUint(version, 10) }

// blobVersion is the inverse of modelBlob.
func blobVersion(name string) (version uint64, ok bool) {
	digits, isModel := strings.CutPrefix(name, modelPrefix)
	version, err := strconv.ParseUint(digits, 10, 64)
	return version, isModel && err == nil
}

// CheckBlob reports whether a blob of the store can be read.
func CheckBlob(name string, data []byte) error {
	var err error
	switch {
	case name == ledgerBlob:
		_, err = decodeLedger(data)
	case strings.HasPrefix(name, modelPrefix):
		_, err = model.Unmarshal(data)
	}
	return err
}
