"""Reading users' files: bytes become cells, cells columns with roles, and those data.

`attempt` runs the steps in order, and `asking` tries the answers to any `doubts`.

- Bytes to rows of cells: `sources`, `workbooks`, `delimited`, `large`, `frames`.
- Rows to a `table`: `layout`, `locating`, `filling`, `reshaping`.
- Cells to values: `text`, `numbers`, `dates`, `calendar`, `durations`, `assembling`.
- Columns to `roles`, by `headers` and `shapes`: `choosing`, `tallies`, `pairs`, `systems`, `flags`.
- Events: `timed`, with `suspects`, `timeline`, and `windows` or `stretches`.
- Counts and rates: `counted` and `rates`, with `intervals`, `clocks`, `labels`, `axis`, `periods`
  and `absent`.
"""

from nhpp_lab.reading.reader import read

__all__ = ["read"]
