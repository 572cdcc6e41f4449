"""Quick products with the steering vectors of a whole scan, behind the interface in `manifold`."""
