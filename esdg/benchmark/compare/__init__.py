"""The side-by-side benchmark: our kernels, a C++ yardstick and other libraries, in turn on one machine."""
