"""From the data to maps, peaks and their diagnosis: the steps that files and pipes share."""
