"""Reading users' files, and the run store."""
