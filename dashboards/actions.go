package dashboards

import (
	"errors"
	"net/http"

	"github.com/ballast-control/ballast/internal/ops/action"
	"github.com/ballast-control/ballast/internal/ops/client"
)

// act answers once the group has taken an action, unless the request for it was wrong.
func (s *Server) act(w http.ResponseWriter, r *http.Request, chosen action.Action, wrong error) {
	if wrong != nil {
		refuse(w, http.StatusBadRequest, "%v", wrong)
		return
	}
	receipt, err := s.monitor.Act(r.Context(), s.operator.SigningKey(), chosen)
	answer(w, receipt, err)
}

// answer tells how a change to the operator's record went.
func answer(w http.ResponseWriter, receipt client.Receipt, err error) {
	switch {
	case err == nil:
		reply(w, http.StatusOK, receipt)
	case errors.As(err, new(*client.Refusal)):
		refuse(w, http.StatusBadRequest, "%v", err)
	case errors.As(err, new(*action.Conflict)):
		refuse(w, http.StatusConflict, "%v", err)
	default:
		refuse(w, http.StatusServiceUnavailable, "%v", err)
	}
}

func (s *Server) reset(w http.ResponseWriter, r *http.Request) {
	chosen, err := action.Reset(s.config, r.PathValue("name"))
	if err != nil {
		refuse(w, http.StatusNotFound, "%v", err)
		return
	}
	s.act(w, r, chosen, nil)
}

func (s *Server) bypass(w http.ResponseWriter, r *http.Request) {
	var body struct {
		For string `json:"for"`
	}
	if _, err := s.config.InterlockIndex(r.PathValue("name")); err != nil {
		refuse(w, http.StatusNotFound, "%v", err)
	} else if readJSON(w, r, &body, `{"for": "5m"}`) {
		var chosen action.Action
		lasting, err := action.ParseDuration(body.For)
		if err == nil {
			chosen, err = action.Bypass(s.config, r.PathValue("name"), lasting)
		}
		s.act(w, r, chosen, err)
	}
}

// namedAlarm is the part of a request that names an alarm.
type namedAlarm struct {
	Code    string `json:"code"`
	Subject string `json:"subject"`
}

func (s *Server) acknowledge(w http.ResponseWriter, r *http.Request) {
	var body namedAlarm
	if !readJSON(w, r, &body, `{"code": "high", "subject": "oven"}, or {} for all`) {
		return
	}
	chosen, err := action.AcknowledgeAll(), error(nil)
	if body != (namedAlarm{}) {
		chosen, err = action.Acknowledge(s.config, body.Code, body.Subject)
	}
	s.act(w, r, chosen, err)
}

func (s *Server) shelve(w http.ResponseWriter, r *http.Request) {
	var body struct {
		namedAlarm
		For string `json:"for"`
	}
	if !readJSON(w, r, &body, `{"code": "low", "subject": "oven", "for": "8h"}`) {
		return
	}
	var chosen action.Action
	lasting, err := action.ParseDuration(body.For)
	if err == nil {
		chosen, err = action.Shelve(s.config, body.Code, body.Subject, lasting)
	}
	s.act(w, r, chosen, err)
}
