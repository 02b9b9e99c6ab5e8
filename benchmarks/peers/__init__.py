"""What gsbridge is timed and checked against. Nothing here imports gsbridge."""
