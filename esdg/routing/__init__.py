"""The kernels, a folder per family, and the registry that names them. No pandas."""
