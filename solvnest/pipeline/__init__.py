"""The stages: each reads its inputs, runs its tasks and writes to the run store."""
