# One synthetic town at 1 to 100 times its size, for the plots of time against size. It needs no network access.
cities:
  - synthetic_town_1
  - synthetic_town_3
  - synthetic_town_10
  - synthetic_town_30
  - synthetic_town_100
repeat_seconds: 2
budget_seconds: 2
feeds:
  synthetic_town_1: {source: "synthetic:town", scale: 1}
  synthetic_town_3: {source: "synthetic:town", scale: 3}
  synthetic_town_10: {source: "synthetic:town", scale: 10}
  synthetic_town_30: {source: "synthetic:town", scale: 30}
  synthetic_town_100: {source: "synthetic:town", scale: 100}
