# The benchmark's settings. docs/pipeline.md explains each key.
# Override them with --config KEY=VALUE or --configfile FILE.

cities: all       # which of the feeds below to run, such as chicago,madrid
algorithms: all   # or names, such as eat-esdg,eat-fast
# problems: all   # or some of eat,fpd,pair,pareto,profile. By default, the first two and those of your plugins.
plugins: {}       # your own algorithms: see docs/plugins.md
# A leaderboard's speed-ups are over the first of these that it has.
reference: eat-esdg,fpd-esdg,eat-raptor,fpd-raptor,pair-raptor,pareto-raptor,profile-raptor
results: results
saved_feeds: feeds  # a CITY.zip in this folder is used in place of a download

query_count: 100    # in each repetition
pair_count: 200     # the same for pair, pareto and profile
seed: 1
repetitions: 5
repeat_seconds: 10  # once an algorithm has spent this on a list of queries, it starts no further repetition
budget_seconds: 10  # for each of Algorithms 1 and 3, per list of queries

download:
  timeout_seconds: 60
  attempts: 4
  backoff_seconds: 1

# The paper's nine cities. It names no agencies, so these are the best matches for its sizes.
# docs/pipeline.md says where the addresses come from, and how to check them.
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
    frequencies: false  # every trip has a frequency row of its own, so expanding them multiplies the service
    date: all
  new_york:  # subway
    source: https://rrgtfsfeeds.s3.amazonaws.com/gtfs_subway.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-new-york-mta-new-york-city-transit-mta-gtfs-516.zip?alt=media
    date: all
  paris:  # IDFM, far larger than the paper's
    source: https://eu.ftp.opendatasoft.com/stif/GTFS/IDFM-gtfs.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/fr-paris-ile-de-france-mobilite-gtfs-1026.zip?alt=media
    date: all
  petersburg:  # http, as the https site's certificate is not from a commonly trusted authority
    source: http://transport.orgp.spb.ru/Portal/transport/internalapi/gtfs/feed.zip
    date: all
  sweden:  # needs a free key from trafiklab.se
    source: https://api.resrobot.se/gtfs/sweden.zip?key=${TRAFIKLAB_KEY}
    date: all
  switzerland:  # geOps's daily conversion of the national timetable, whose own address changes every December
    source: https://gtfs.geops.ch/dl/gtfs_complete.zip
    date: all
