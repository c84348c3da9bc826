package triggers

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
)

// teamName makes all queries share one team's turns at the source.
const teamName = "KEDA's queries"

// settings is the entry of forecasts that a query stands for.
type settings struct {
	view.Query
	MaxSeries int  `json:"max_series"`
	Shard     *int `json:"shard,omitempty"`
}

// Documents implements teams.Source.
func (s *Set) Documents(main *config.Config, saved []teams.Document) (docs []teams.Document) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.main == nil {
		s.restore(saved)
	}
	s.main = main
	for _, e := range s.running {
		docs = append(docs, s.document(e, main))
	}
	return docs
}

func (s *Set) document(e *entry, main *config.Config) teams.Document {
	text, _ := json.Marshal(settings{e.Query, maxSeries, s.Shard}) // strings and numbers cannot fail
	team := config.Team{Name: teamName, TeamLimits: config.TeamLimits{MaxHistory: main.TeamLimits.MaxHistory}}
	id := e.name
	if e.Namespace != "" {
		id, team.ConfineLabel, team.ConfineValue = e.Namespace+"/"+id, s.NamespaceLabel, e.Namespace
	}
	return teams.Document{Key: teams.Key{Kind: teams.Trigger, ID: id}, Name: e.name, Text: text, Team: team}
}

// restore counts each query as just asked for, since nobody could ask while promcast was down.
// It keeps the saved name, which another version might not come to.
func (s *Set) restore(saved []teams.Document) {
	saved = slices.SortedFunc(slices.Values(saved), func(a, b teams.Document) int { return strings.Compare(a.ID, b.ID) })
	for _, doc := range saved {
		var was settings
		if doc.Kind != teams.Trigger || len(s.running) >= s.MaxQueries || json.Unmarshal(doc.Text, &was) != nil {
			continue
		}
		namespace, confined := strings.CutSuffix(doc.ID, "/"+doc.Name)
		if confined != (s.NamespaceLabel != "") {
			continue // it read other series than it now would
		}
		if confined {
			was.Namespace = namespace
		}
		s.running[keyOf(was.Query)] = &entry{Query: was.Query, name: doc.Name, started: time.Now(), asked: time.Now()}
	}
}
