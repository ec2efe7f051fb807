# Nine synthetic cities of the paper's sizes. They need no network access.
cities:
  - synthetic_chicago
  - synthetic_london
  - synthetic_los_angeles
  - synthetic_madrid
  - synthetic_new_york
  - synthetic_paris
  - synthetic_petersburg
  - synthetic_sweden
  - synthetic_switzerland
repeat_seconds: 3  # they count toward no verdict
feeds:
  synthetic_chicago: {source: "synthetic:chicago"}
  synthetic_london: {source: "synthetic:london"}
  synthetic_los_angeles: {source: "synthetic:los_angeles"}
  synthetic_madrid: {source: "synthetic:madrid"}
  synthetic_new_york: {source: "synthetic:new_york"}
  synthetic_paris: {source: "synthetic:paris"}
  synthetic_petersburg: {source: "synthetic:petersburg"}
  synthetic_sweden: {source: "synthetic:sweden"}
  synthetic_switzerland: {source: "synthetic:switzerland"}
