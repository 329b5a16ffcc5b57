"""MinHash signatures from consistent samples, and their LSH bands. Private."""
