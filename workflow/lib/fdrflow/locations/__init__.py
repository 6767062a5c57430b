"""Where files are: those `bundled` with the workflow, its `schemas`, the `results`, and a node's `cache`."""
