"""Tests of a scenario set: `checks` says what is measured, and `verdict` judges it."""
