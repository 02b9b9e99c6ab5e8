"""The parts of `simulate` that both engines share."""
