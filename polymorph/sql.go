package polymorph

import (
	"database/sql/driver"
	"encoding"
	"fmt"
)

// textColumn stores empty text as NULL.
func textColumn(text []byte) driver.Value {
	if len(text) == 0 {
		return nil
	}
	return string(text)
}

func scanText(into encoding.TextUnmarshaler, column any) error {
	switch column := column.(type) {
	case nil:
		return into.UnmarshalText(nil)
	case string:
		return into.UnmarshalText([]byte(column))
	case []byte:
		return into.UnmarshalText(column)
	}
	return fmt.Errorf("cannot read %T from a column of %T; use a text column", into, column)
}
