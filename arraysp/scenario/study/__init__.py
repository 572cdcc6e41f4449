"""Monte Carlo studies: seeded trials of any task, over a sweep of its scenario's keys."""
