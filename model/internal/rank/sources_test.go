package rank

import (
	"slices"
	"testing"

	"fancl/model/internal/rank/source"
)

func TestEachSourceNamesOnlyItsOwnFeatures(t *testing.T) {
	all := Features()
	if distinct := slices.Compact(slices.Sorted(slices.Values(all))); len(distinct) != len(all) {
		t.Errorf("two features have one name: %v", all)
	}
	for _, s := range Sources {
		var named []string
		for _, list := range s.Lists {
			named = append(named, list.Feature)
		}
		for _, evidence := range s.Evidence {
			named = append(named, evidence.Features...)
		}
		for _, name := range named {
			if !slices.Contains(s.Features, name) {
				t.Errorf("%s has no feature %q", s.Name, name)
			}
		}
	}
}

func TestEveryFeatureOfAReleasedModelIsStillMade(t *testing.T) {
	for _, name := range append(featuresOfFormat2(true), featuresOfFormat2(false)...) {
		hasIt := func(s *source.Source) bool { return slices.Contains(s.Features, name) }
		if !slices.Contains(Features(), name) && !slices.ContainsFunc(retired, hasIt) {
			t.Errorf("no source has the feature %q", name)
		}
	}
}
