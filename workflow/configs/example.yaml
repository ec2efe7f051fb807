# After `make example`: a connection scan in C++, as a shared library, in both tracks.
plugins:
  eat-scan: {shared_library: build/libscan.so, needs: [vehicles, footpaths]}
