# Goes after real.yaml and real_folders.yaml, and adds the MTA's subway, buses and two railways as one timetable.
# These addresses serve whichever timetable the MTA publishes at the time, so they have no sha256. They are untested.
# The data is the MTA's, under its terms. The MTA does not license or endorse this project, and the data may be
# inaccurate, incomplete or out of date.
cities:
  - chicago_authors
  - chicago
  - guadalajara
  - los_angeles
  - madrid
  - mexico_city
  - new_york
  - new_york_all
  - porto_alegre
  - sao_paulo
  - zug
feeds:
  new_york_all:
    source:
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_b.zip  # buses: Brooklyn
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_busco.zip  # buses: MTA Bus Company
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_bx.zip  # buses: the Bronx
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_m.zip  # buses: Manhattan
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_q.zip  # buses: Queens
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_si.zip  # buses: Staten Island
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfslirr.zip  # Long Island Rail Road
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfsmnr.zip  # Metro-North Railroad
      - https://rrgtfsfeeds.s3.amazonaws.com/gtfs_subway.zip  # subway
    label: New York (all)
    repetitions: 1
    walk: 400
    paper: none
