//go:build !linux

package main

// heedMemoryCap knows only the caps of Linux.
func heedMemoryCap() {}
