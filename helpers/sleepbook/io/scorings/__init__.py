"""Scoring files of every format, each recognised by its content and read into `Rows`."""
