"""Each module turns a `Document` into one format."""
