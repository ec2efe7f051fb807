cities: chicago
repetitions: 2
budget_seconds: 0.5
feeds:
  chicago:
    source: ../shared/feeds/chicago.zip
    walk: 400
  chicago_authors:
    source: ../shared/chicago/connections.txt
    queries: ../shared/chicago/queries.txt
    paper: chicago
