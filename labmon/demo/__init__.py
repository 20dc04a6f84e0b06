"""A simulated lab that runs through the real drivers, store and broker."""
