"""The machinery that all widgets share."""
