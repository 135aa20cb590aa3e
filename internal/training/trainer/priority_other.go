//go:build !linux

package trainer

// lowerThreadPriority does nothing where niceness belongs to the whole process.
func lowerThreadPriority() {}
