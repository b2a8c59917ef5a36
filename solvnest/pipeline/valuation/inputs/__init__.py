"""Readers of this subject's files."""
