// Package apart has only tests. They run a scheme as an operator would: made by
// 'sluier init', each compartment a process that sees only its own folder, on
// PostgreSQL, with two gateways behind a reverse proxy.
package apart
