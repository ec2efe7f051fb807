# Goes after workflow/configs/smoke.yaml, and takes the two Chicagos from files.
cities: chicago_authors,chicago
feeds:
  chicago:
    source: ../shared/feeds/chicago.zip
  chicago_authors:
    source: ../shared/chicago/connections.txt
    queries: ../shared/chicago/queries.txt
