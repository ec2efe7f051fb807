# One small synthetic town. It needs no network access.
cities: synthetic_town
feeds:
  synthetic_town:
    source: "synthetic:town"
