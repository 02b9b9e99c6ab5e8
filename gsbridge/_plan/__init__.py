"""Plans: reading their tables, and the checked form that the engines use."""
