package dashboards

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/ballast-control/ballast/internal/ops/client"
)

const maxBodySize = 16 << 10

// readJSON reads a request's body into content, or answers with the cause.
func readJSON(w http.ResponseWriter, r *http.Request, content any, example string) bool {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(clientTimeout))
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodySize))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	err := decoder.Decode(content)
	if err == nil {
		if _, err = decoder.Token(); errors.Is(err, io.EOF) {
			_ = control.SetReadDeadline(time.Time{})
			return true
		} else if err == nil {
			err = errors.New("more follows the first value")
		}
	}
	if errors.As(err, new(*http.MaxBytesError)) {
		refuse(w, http.StatusRequestEntityTooLarge, "the body is larger than %d bytes", maxBodySize)
	} else {
		refuse(w, http.StatusBadRequest, "the body must be one JSON object, such as %s: %v", example, err)
	}
	return false
}

// changeLoop answers once the group has agreed on the change.
func (s *Server) changeLoop(w http.ResponseWriter, r *http.Request) {
	loop, err := s.config.LoopIndex(r.PathValue("name"))
	if err != nil {
		refuse(w, http.StatusNotFound, "%v", err)
		return
	}
	var body map[string]any
	if !readJSON(w, r, &body, `{"setpoint": 65}`) {
		return
	}
	settings := map[string]string{}
	for key, value := range body {
		switch value := value.(type) {
		case json.Number:
			settings[key] = value.String()
		case string:
			settings[key] = value
		default:
			refuse(w, http.StatusBadRequest, "%q must be a number or a string", key)
			return
		}
	}
	var receipt client.Receipt
	change, err := client.NewChange(s.config, loop, settings)
	if err == nil {
		receipt, err = s.monitor.Override(r.Context(), s.operator.SigningKey(), change)
	}
	answer(w, receipt, err)
}
