package store

import "context"

// Notes are what the platform remembers about a store, such as that it was
// restored. The table is named to sort with goose's, which is no compartment's either.
const (
	notesTable  = "goose_notes"
	createNotes = "CREATE TABLE IF NOT EXISTS " + notesTable + " (name TEXT PRIMARY KEY, value BYTEA NOT NULL)"
	sourcesNote = "migrations"
)

// Note returns the note of that name, or [ErrNoRows].
func Note(ctx context.Context, q Querier, name string) ([]byte, error) {
	return Column[[]byte](q.Row(ctx, "SELECT value FROM "+notesTable+" WHERE name = $1", name))
}

// SetNote keeps a note, replacing any of that name.
func (tx *Tx) SetNote(ctx context.Context, name string, value []byte) error {
	_, err := tx.Exec(ctx, "INSERT INTO "+notesTable+" (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2", name, value)
	return err
}
