"""The result types; `gsbridge.results` is their public home."""
