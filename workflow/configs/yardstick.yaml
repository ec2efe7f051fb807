# After `make yardstick`: the paper's two algorithms in C++, beside the built-in ones.
plugins:
  eat-cpp: {program: build/yardstick, arguments: [eat-esdg]}
  fpd-cpp: {program: build/yardstick, arguments: [fpd-esdg]}
