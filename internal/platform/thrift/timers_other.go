//go:build !linux

package thrift

func coalesceTimers() {}
