"""The explorer: an offline page on which sliders move the figures of a run's proxies."""
