"""The computing functions: check the arguments, run an engine, attach the audit record."""
