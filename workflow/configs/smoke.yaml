# A short run of every step on real data: the authors' Chicago and Metra's, the latter in both tracks.
cities: chicago_authors,chicago
repetitions: 2
budget_seconds: 0.5
feeds:
  chicago:
    walk: 400
