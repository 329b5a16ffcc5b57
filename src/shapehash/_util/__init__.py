"""Arrays, kernels, threads and coordinate systems, for all the other packages. Private."""
