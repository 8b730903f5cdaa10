"""Many fits at once, on any executor, resumable from disk."""
