"""The kernels, a file per family, and the registry that names them. No I/O and no pandas."""
