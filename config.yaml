# The benchmark's settings. docs/pipeline.md explains each key.
# Override them with --config KEY=VALUE or --configfile FILE.

cities: all       # which of the feeds below to run, such as chicago,madrid
algorithms: all   # or names, such as eat-esdg,eat-fast
plugins: {}       # your own algorithms, as NAME: FILE
results: results
saved_feeds: feeds  # a CITY.zip in this folder is used in place of a download

query_count: 100
seed: 1
budget_seconds: 10  # for each of Algorithms 1 and 3, per list of queries

download:
  timeout_seconds: 60
  attempts: 4
  backoff_seconds: 1

# The paper's nine cities. It names no agencies, so these are the best matches for its sizes.
# The addresses come from the Mobility Database catalogue (August 2026) and have not been tested.
feeds:
  chicago:  # Metra
    source: https://schedules.metrarail.com/gtfs/schedule.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-illinois-metra-gtfs-2854.zip?alt=media
    date: all
  london:  # buses, about 320 MB
    source: https://data.bus-data.dft.gov.uk/timetable/download/gtfs-file/london/
    date: all
  los_angeles:  # Metro bus
    source: https://gitlab.com/LACMTA/gtfs_bus/raw/master/gtfs_bus.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-california-los-angeles-county-metropolitan-transportation-authority-gtfs-29.zip?alt=media
    date: all
  madrid:  # EMT
    source: https://servicios.emtmadrid.es:8443/gtfs/transitemt.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/es-madrid-empresa-municipal-de-transportes-de-madrid-emt-madrid-gtfs-793.zip?alt=media
    date: all
  new_york:  # subway
    source: http://web.mta.info/developers/data/nyct/subway/google_transit.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-new-york-mta-new-york-city-transit-mta-gtfs-516.zip?alt=media
    date: all
  paris:  # IDFM, far larger than the paper's
    source: https://data.iledefrance-mobilites.fr/explore/dataset/offre-horaires-tc-gtfs-idfm/files/a925e164271e4bca93433756d6a340d1/download/
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/fr-paris-ile-de-france-mobilite-gtfs-1026.zip?alt=media
    date: all
  petersburg:
    source: https://transport.orgp.spb.ru/Portal/transport/internalapi/gtfs/feed.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/ru-sankt-peterburg-peterburgskii-metropoliten-petersburg-metro-gtfs-1186.zip?alt=media
    date: all
  sweden:  # needs a Trafiklab key
    source: https://api.resrobot.se/gtfs/sweden.zip?key=${TRAFIKLAB_KEY}
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/se-trafiklab-gtfs-sverige-2-gtfs-2661.zip?alt=media
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/se-unknown-trafiklab-gtfs-1320.zip?alt=media
    date: all
  switzerland:  # the timetable year is part of the address
    source: https://data.opentransportdata.swiss/dataset/timetable-2026-gtfs2020/permalink
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/ch-unknown-swiss-federal-railways-sbb-gtfs-2898.zip?alt=media
    date: all
