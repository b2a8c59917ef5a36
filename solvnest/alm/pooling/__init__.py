"""Exact pooling: from policies to the pools, cohorts and schedules that the engine projects."""
