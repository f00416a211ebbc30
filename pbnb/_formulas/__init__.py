"""Mathematics that several chapters' modules share."""
