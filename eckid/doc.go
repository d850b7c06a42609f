// Package eckid is a client of the schools' number service (Nummervoorziening),
// which gives a pupil a pseudonym for use with publishers: the ECK iD.
//
// It takes three steps, and the pupil's own number never leaves the school:
//
//  1. [ParsePGN] checks a BSN or onderwijsnummer, and [PGN.Hash] turns it into an
//     [HPGN]. For a teacher, [Hash] the result of [TeacherBase].
//  2. [Client.Stampseudonym] turns that into a [Stampseudonym]. Keep it, because
//     hashing is slow by design.
//  3. [Client.ID] turns that into the [ID] for one chain and sector.
//
// For a whole school, use [Client.SubmitStampseudonyms], [Client.SubmitIDs] and
// [Client.RetrieveBatch], within [MaxBatch], [BatchesPerDay] and
// [RetrievalInterval]. When a pupil's number changes, [Client.Replace] keeps the
// pseudonyms the same.
//
// A refusal is a *[Fault]; test for one with [errors.Is] and a [FaultName]. The
// client never retries by itself.
//
// Numbers, hashes and pseudonyms print as "[redacted]" in fmt and log/slog.
// Convert one to a string to use it, and store it encrypted.
package eckid
