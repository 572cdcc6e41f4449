"""SigMF, the format of radio recordings."""
