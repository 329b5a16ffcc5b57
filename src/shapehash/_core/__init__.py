"""Routes to candidates, exact ranking, and the index behaviour that all kinds share. Private."""
