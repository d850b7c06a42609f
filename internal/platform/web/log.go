package web

import (
	"log"
	"log/slog"
	"regexp"
	"strings"
)

// serverLog takes the complaints of net/http, which name the peer, and logs
// them without any address: a citizen's is stored only encrypted.
func serverLog(to *slog.Logger) *log.Logger { return log.New(addressFilter{to}, "", 0) }

var hostAndPort = regexp.MustCompile(`(\d+\.\d+\.\d+\.\d+|\[[^\]\s]*:[^\]\s]*\]):\d+`)

type addressFilter struct{ log *slog.Logger }

func (f addressFilter) Write(line []byte) (int, error) {
	f.log.Warn(hostAndPort.ReplaceAllString(strings.TrimSpace(string(line)), "[address]"))
	return len(line), nil
}
