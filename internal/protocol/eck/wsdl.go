package eck

import (
	_ "embed"
	"io"
	"text/template"
)

//go:embed service.wsdl
var wsdlText string

var wsdl = template.Must(template.New("wsdl").Parse(wsdlText))

// WSDL writes the description of the service at url.
func WSDL(w io.Writer, url string) error {
	messages := map[string]bool{}
	for operation, shape := range shapes {
		messages[string(operation)+"Request"], messages[shape.Answer] = true, true
	}
	return wsdl.Execute(w, struct {
		URL        string
		Messages   map[string]bool
		Operations map[Operation]shape
	}{url, messages, shapes})
}
