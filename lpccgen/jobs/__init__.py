"""The work of `generate`: planned whole before anything is written, then run as independent tasks."""
