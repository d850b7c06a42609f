package polymorph

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A pemBlock keeps repeated headers, which encoding/pem would hide.
type pemBlock struct {
	name    string
	headers map[string][]string
	base64  []byte
	closed  bool
}

func splitPEM(file []byte) (blocks []*pemBlock) {
	var block *pemBlock
	for line := range strings.Lines(string(file)) {
		line = strings.TrimSpace(line)
		begin, isBegin := strings.CutPrefix(line, "-----BEGIN ")
		name, value, isHeader := strings.Cut(line, ":")
		switch {
		case isBegin:
			block = &pemBlock{name: strings.TrimSuffix(begin, "-----"), headers: map[string][]string{}}
			blocks = append(blocks, block)
		case block == nil || block.closed:
		case strings.HasPrefix(line, "-----END "):
			block.closed = true
		case isHeader:
			block.headers[name] = append(block.headers[name], strings.TrimSpace(value))
		default:
			block.base64 = append(block.base64, line...)
		}
	}
	return blocks
}

// isSchemeKey tells the scheme's keys from TLS keys, which have the same block
// name but no headers, or only those of PEM encryption.
func (b *pemBlock) isSchemeKey() bool {
	return (b.name == secretBlock || b.name == publicBlock) && len(b.headers) > 0 && b.headers["Proc-Type"] == nil
}

func encodePEM(name string, headers []string, der []byte) []byte {
	file := fmt.Appendf(nil, "-----BEGIN %s-----\n%s\n\n", name, strings.Join(headers, "\n"))
	for line := range slices.Chunk(encodeBase64(der), 64) {
		file = append(append(file, line...), '\n')
	}
	return fmt.Appendf(file, "-----END %s-----\n", name)
}

// A headerReader takes headers from a block and keeps the first failure.
type headerReader struct {
	block *pemBlock
	err   error
}

func (h *headerReader) check(err error) {
	if h.err == nil {
		h.err = err
	}
}

func (h *headerReader) has(name string) bool { return h.block.headers[name] != nil }

func (h *headerReader) text(name string) string {
	switch values := h.block.headers[name]; len(values) {
	case 0:
		h.check(fmt.Errorf("the header %s is missing (names are case-sensitive)", name))
	case 1:
		return values[0]
	default:
		h.check(fmt.Errorf("the header %s is repeated", name))
	}
	return ""
}

func (h *headerReader) number(name string) int {
	n, err := strconv.ParseUint(h.text(name), 10, 31)
	if err != nil {
		h.check(fmt.Errorf("the header %s is not a version number", name))
	}
	return int(n)
}

func (h *headerReader) party(name string) Party {
	oin, err := ParseOIN(h.text(name))
	if err != nil {
		h.check(fmt.Errorf("the header %s: %w", name, err))
	}
	return Party{oin, h.number(name + "KeySetVersion")}
}
