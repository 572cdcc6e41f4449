"""Maximum-likelihood counting and locating of sources."""
