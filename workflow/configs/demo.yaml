# Synthetic stand-ins for the paper's three smallest cities, which need no network access. The measurement is short, and
# takes only the algorithms of the paper's tables: its own two, and their baselines.
cities: [synthetic_chicago, synthetic_new_york, synthetic_paris]
algorithms: [eat-stream, eat-trg, eat-esdg, fpd-stream, fpd-trg, fpd-esdg]
query_count: 30
repetitions: 1
feeds:
  synthetic_chicago: {source: "synthetic:chicago"}
  synthetic_new_york: {source: "synthetic:new_york"}
  synthetic_paris: {source: "synthetic:paris"}
