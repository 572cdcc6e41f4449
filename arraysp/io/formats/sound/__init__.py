"""Audio files, and the repair of their headers."""
