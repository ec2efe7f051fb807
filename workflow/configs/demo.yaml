# Synthetic stand-ins for the paper's three smallest cities, with a short measurement. They need no network access.
cities: [synthetic_chicago, synthetic_new_york, synthetic_paris]
repetitions: 2
repeat_seconds: 1
budget_seconds: 0.25
feeds:
  synthetic_chicago: {source: "synthetic:chicago"}
  synthetic_new_york: {source: "synthetic:new_york"}
  synthetic_paris: {source: "synthetic:paris"}
