package dashboards

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// longestFault bounds an injected fault, so that a forgotten one ends.
const longestFault = time.Hour

// injection is a request for a fault.
type injection struct {
	Kind   fault.Kind `json:"kind"`
	Target names      `json:"target"`
	For    string     `json:"for"`
}

// names is one name, or a list.
type names []string

func (n *names) UnmarshalJSON(text []byte) error {
	var one string
	if json.Unmarshal(text, &one) == nil {
		*n = names{one}
	} else if json.Unmarshal(text, (*[]string)(n)) != nil {
		return errors.New("target must be a name, or a list of names")
	}
	return nil
}

// injected is a fault as the API tells of it.
type injected struct {
	Kind   fault.Kind `json:"kind"`
	Target string     `json:"target"`
	From   time.Time  `json:"from"`
	Until  time.Time  `json:"until"`
}

func (s *Server) describe(f fault.Fault) injected {
	group := s.monitor.Site.Group
	return injected{f.Kind, f.Name, group.StartOf(f.At).UTC(), group.StartOf(f.Until).UTC()}
}

// pendingFaults returns those that this dashboard injected, and that are not over.
func (s *Server) pendingFaults() []injected {
	pending, period := []injected{}, s.monitor.Site.Group.PeriodAt(time.Now())
	for _, f := range s.monitor.Injected() {
		if f.Until > max(period, f.At) {
			pending = append(pending, s.describe(f))
		}
	}
	return pending
}

func strikesOnce(kind fault.Kind) bool { return kind == fault.Crash || kind.Once() }

// resolve checks a whole request, so that a bad one injects nothing.
func (s *Server) resolve(request injection) (targets []fault.Target, lasting time.Duration, err error) {
	if !slices.Contains(fault.Names(), string(request.Kind)) {
		return nil, 0, fmt.Errorf("kind %q is not a fault; choose from %s", request.Kind, strings.Join(fault.Names(), ", "))
	}
	if strikesOnce(request.Kind) {
		if request.For != "" {
			return nil, 0, fmt.Errorf("%s strikes once; leave out \"for\"", request.Kind)
		}
	} else if lasting, err = time.ParseDuration(cmp.Or(request.For, "10s")); err != nil || lasting <= 0 || lasting > longestFault {
		return nil, 0, fmt.Errorf("for: %q is not a time of up to 1h, such as 10s", request.For)
	}
	if len(request.Target) == 0 || len(request.Target) > fault.MaxInjected {
		return nil, 0, fmt.Errorf("give a target, such as r3, all or sensor:t1, or a list of up to %d", fault.MaxInjected)
	}
	for _, name := range request.Target {
		target, err := s.config.Target(name, request.Kind)
		if err != nil {
			return nil, 0, err
		}
		if !slices.Contains(targets, target) {
			targets = append(targets, target)
		}
	}
	return targets, lasting, nil
}

// injectionOnly says that injection is off before it looks at the request.
func (s *Server) injectionOnly(next http.HandlerFunc) http.HandlerFunc {
	return s.operatorOnly(func(w http.ResponseWriter, r *http.Request) {
		if s.config.AllowInjection {
			next(w, r)
		} else {
			refuse(w, http.StatusForbidden, "%v", client.ErrInjectionRefused)
		}
	})
}

func (s *Server) inject(w http.ResponseWriter, r *http.Request) {
	var request injection
	if !readJSON(w, r, &request, `{"kind": "lie", "target": "r3", "for": "10s"}`) {
		return
	}
	targets, lasting, err := s.resolve(request)
	if err != nil {
		refuse(w, http.StatusBadRequest, "%v", err)
		return
	}
	if (request.Kind.OfSensor() || request.Kind.OfPlant()) && !s.simulated() {
		refuse(w, http.StatusConflict, "only a simulated sensor or plant can be made to fail, and no simulated plant is running")
		return
	}
	var scheduled []injected
	for _, target := range targets {
		f, err := s.monitor.Inject(request.Kind, target, lasting)
		if err != nil {
			refuse(w, http.StatusServiceUnavailable, "%v", err)
			return
		}
		scheduled = append(scheduled, s.describe(f))
	}
	reply(w, http.StatusAccepted, map[string]any{"faults": scheduled})
}

func (s *Server) clearFaults(w http.ResponseWriter, _ *http.Request) {
	s.clearing.Lock()
	f, err := s.monitor.Inject("", fault.Target{Sensor: -1}, 0)
	if err == nil {
		s.cleared = f
	}
	s.clearing.Unlock()
	if err != nil {
		refuse(w, http.StatusServiceUnavailable, "%v", err)
		return
	}
	reply(w, http.StatusAccepted, map[string]any{"from": s.describe(f).From})
}

// faultsForPlant returns all that a simulated plant should have been told. The last
// request to clear comes first, or it would also end the faults injected after it.
func (s *Server) faultsForPlant() fault.Schedule {
	s.clearing.Lock()
	defer s.clearing.Unlock()
	if s.cleared.At == 0 {
		return s.monitor.Injected()
	}
	return append(fault.Schedule{s.cleared}, s.monitor.Injected()...)
}

// faultEvents tells of the injected faults that began or ended after one period,
// up to another.
func (s *Server) faultEvents(after, upTo int64) (events []status.Event) {
	tell := func(period int64, code, subject, text string) {
		if after < period && period <= upTo {
			events = append(events, status.Event{
				Time: s.monitor.Site.Group.StartOf(period).UTC(), Period: period, Code: code, Subject: subject, Severity: status.Info, Text: text,
			})
		}
	}
	for _, f := range s.monitor.Injected() {
		for _, f.Name = range s.struck(f.Target) {
			if strikesOnce(f.Kind) || f.Until > f.At {
				tell(f.At, "injected", f.Name, "injected: "+f.Onset())
			}
			if !strikesOnce(f.Kind) && f.Until > f.At {
				tell(f.Until, "mended", f.Name, "cleared: "+f.End())
			}
		}
	}
	return events
}

// struck names the processes of a target one by one, unless the target is "all".
func (s *Server) struck(target fault.Target) (struck []string) {
	if target.Name == "all" || target.Processes.Len() < 2 {
		return []string{target.Name}
	}
	for process, id := range s.config.IDs() {
		if target.Processes.Has(process) {
			struck = append(struck, id)
		}
	}
	return struck
}
