# The nine cities as their agencies publish them today, without the frozen feeds. Few are of the paper's size, and
# they change from day to day.
cities: [chicago, london, los_angeles, madrid, new_york, paris, petersburg, sweden, switzerland]
feeds:
  chicago:  # Metra
    source: https://schedules.metrarail.com/gtfs/schedule.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-illinois-metra-gtfs-2854.zip?alt=media
  london:  # buses, about 320 MB
    source: https://data.bus-data.dft.gov.uk/timetable/download/gtfs-file/london/
  los_angeles:  # Metro bus
    source: https://gitlab.com/LACMTA/gtfs_bus/raw/master/gtfs_bus.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-california-los-angeles-county-metropolitan-transportation-authority-gtfs-29.zip?alt=media
  madrid:  # EMT
    source: https://servicios.emtmadrid.es:8443/gtfs/transitemt.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/es-madrid-empresa-municipal-de-transportes-de-madrid-emt-madrid-gtfs-793.zip?alt=media
    frequencies: false  # every trip has a frequency row of its own, so expanding them multiplies the service
  new_york:  # subway
    source: https://rrgtfsfeeds.s3.amazonaws.com/gtfs_subway.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-new-york-mta-new-york-city-transit-mta-gtfs-516.zip?alt=media
  paris:  # IDFM, far larger than the paper's
    source: https://eu.ftp.opendatasoft.com/stif/GTFS/IDFM-gtfs.zip
    mirrors:
      - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/fr-paris-ile-de-france-mobilite-gtfs-1026.zip?alt=media
  petersburg:  # http, as the https site's certificate is not from a commonly trusted authority
    source: http://transport.orgp.spb.ru/Portal/transport/internalapi/gtfs/feed.zip
    frequencies: false  # its headways have been minutes, written as seconds
  sweden:  # needs a free key from trafiklab.se
    source: https://api.resrobot.se/gtfs/sweden.zip?key=${TRAFIKLAB_KEY}
  switzerland:  # geOps's daily conversion of the national timetable, whose own address changes every December
    source: https://gtfs.geops.ch/dl/gtfs_complete.zip
