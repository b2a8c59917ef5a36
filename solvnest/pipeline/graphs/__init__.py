"""Graphs of tasks that stages are put together from."""
