"""Evidence: the cross-check of one analysis, and the qualification of an installation."""
