# One small synthetic town. It needs no network access.
cities: synthetic_town
budget_seconds: 0.5
feeds:
  synthetic_town:
    source: "synthetic:town"
