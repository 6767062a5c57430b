"""One module per piece of work, each with `compare(bench) -> Iterator[Comparison]`."""
