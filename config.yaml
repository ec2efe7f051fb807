# The benchmark's settings. docs/reference/config.md explains each key, and lists those that are not here.
# Override them with --config KEY=VALUE or --configfile FILE.

cities: all       # or some of the feeds below, such as chicago,madrid
algorithms: all   # or names, such as eat-esdg,eat-fast
plugins: {}       # your own algorithms
reference: eat-esdg,fpd-esdg,eat-raptor,fpd-raptor,pair-raptor,pareto-raptor,profile-raptor
results: results
saved_feeds: feeds  # a CITY.zip here takes the place of a download

query_count: 100    # in each repetition of eat and fpd
pair_count: 200     # in each repetition of pair, pareto and profile
seed: 1
repetitions: 5
repeat_seconds: 10  # for the repetitions of one list
budget_seconds: 3   # for Algorithms 1 and 3, on one list

download:
  timeout_seconds: 60
  attempts: 4
  backoff_seconds: 1

# The paper's nine cities, and its authors' own Chicago. The paper names no agencies, so the others are the best matches
# for its sizes, frozen at about its time. If one cannot be had, its fallbacks are tried in order, down to today's live
# feed. Each is its publisher's data, under the publisher's terms. docs/reference/pipeline.md gives the sources.
feeds:
  chicago_authors:  # Srikanth and Ramakrishna's edge stream and their 1,000 queries
    source: https://raw.githubusercontent.com/mithinti/EAT-FPD-Algorithms/d1a237629876a67bbb488d5becd5c6ae259fc421/Data/conn/connections_sorted_Chicago.txt
    sha256: a35447beaa1dd35ec472585e39914ec28c3f560571d65cd341f6f322ff6257ab
    queries: https://raw.githubusercontent.com/mithinti/EAT-FPD-Algorithms/d1a237629876a67bbb488d5becd5c6ae259fc421/Data/Query/queryChicago.txt
    queries_sha256: 0015061cabfa312082d2eace157bda34dde799ea9966b53a11024a870783a9cd
    paper: chicago

  chicago:  # Metra, 2020
    source: https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds/metra/169/20200306/gtfs.zip
    sha256: bc4b3037eb83c2bc950877d1fcd4dbf590092310b15ab682ccccc1c982434773
    fallbacks:
      - source: https://raw.githubusercontent.com/philnielsen/alexa-metra/531b9c26d2f7e0ee010c7c3d7d8c1805c354c003/schedule.zip  # 2017
        sha256: 3462a9dd8bec20ada6c906ad52bc7959c38fc099afb7daaf489b6bbaebf17dde
      - source: https://schedules.metrarail.com/gtfs/schedule.zip
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-illinois-metra-gtfs-2854.zip?alt=media

  london:  # today's buses, about 320 MB. No frozen feed is known.
    source: https://data.bus-data.dft.gov.uk/timetable/download/gtfs-file/london/

  los_angeles:  # Metro bus, 2020
    source: https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds/la-metro/184/20200116/gtfs.zip
    sha256: 02d1119f5de4ff887108aeaee9a9fcb460ca5736ed92189a48b566d456f060ca
    fallbacks:
      - source: https://raw.githubusercontent.com/LACMTA/archive-gtfs_bus/8a3f6198bcc938ee2bca45bafd81c2cb36fa638d/google_transit.zip  # 2015
      - source: https://gitlab.com/LACMTA/gtfs_bus/raw/master/gtfs_bus.zip
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-california-los-angeles-county-metropolitan-transportation-authority-gtfs-29.zip?alt=media

  madrid:  # EMT, 2020. Every trip has a frequency row of its own, so expanding them multiplies the service.
    source: https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds/emt-madrid/212/20200309/gtfs.zip
    sha256: e039ac1964c90d3cd8ffa76c243bfda752745a67a39cee6a2d951c949c09f1fd
    frequencies: false
    fallbacks:
      - source: https://raw.githubusercontent.com/xBaank/MadridTransporte-backup/1e616b089fe5383eb933f4c636e0e674a143473c/google_transit_M6.zip
        frequencies: false
      - source: https://servicios.emtmadrid.es:8443/gtfs/transitemt.zip
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/es-madrid-empresa-municipal-de-transportes-de-madrid-emt-madrid-gtfs-793.zip?alt=media
        frequencies: false

  new_york:  # the MTA's subway, 2018
    source: https://raw.githubusercontent.com/r-transit/tidytransit/6a4a6825b799c9f95da09938821fca26368a62b9/inst/extdata/nyc_subway.zip
    sha256: e8632dac0d2168df2d58352b8f2c651cdbc968b027ba5b442ec08b2d9f5c90eb
    fallbacks:
      - source: https://rrgtfsfeeds.s3.amazonaws.com/gtfs_subway.zip
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/us-new-york-mta-new-york-city-transit-mta-gtfs-516.zip?alt=media

  paris:  # Ouibus coaches, 2019. This is a guess: neither the metro nor the region is near the paper's sizes.
    source: https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds/idbus/519/20190927/gtfs.zip
    sha256: 2ffcacd2efbeb77f5422153052b759199c223769bd086303a374db227e981ed8
    fallbacks:
      - source: https://bus-api.blablacar.com/gtfs.zip  # its successor
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/fr-ile-de-france-blablacar-bus-gtfs-1314.zip?alt=media
      - source: https://eu.ftp.opendatasoft.com/stif/GTFS/IDFM-gtfs.zip  # the region, far larger than the paper's
        mirrors:
          - https://storage.googleapis.com/storage/v1/b/mdb-latest/o/fr-paris-ile-de-france-mobilite-gtfs-1026.zip?alt=media

  petersburg:  # 2016. It has headways such as 12 seconds, presumably minutes, which would make 46 million vehicles.
    source: https://github.com/matthewstifler/spbtivm/archive/feead9b9c2068e182482a82e83e8c267eaa42d48.zip
    frequencies: false
    fallbacks:
      - source: http://transport.orgp.spb.ru/Portal/transport/internalapi/gtfs/feed.zip  # few trust its https certificate
        frequencies: false

  sweden:  # Trafiklab's national feed, 2020
    source: https://openmobilitydata-data.s3-us-west-1.amazonaws.com/public/feeds/trafiklab/50/20200309/gtfs.zip
    sha256: 5028a758e171bd13ba1381bca0e626769fa42773c7e19472f52443edb5927895
    fallbacks:
      - source: https://data.samtrafiken.se/trafiklab/gtfs-sverige-2/2019/10/sweden-20191014.zip
        sha256: c1d7d346a7ae0be4ddae64855e60b99ce06fa0a085c411e26228a66b79d7540b
      - source: https://api.resrobot.se/gtfs/sweden.zip?key=${TRAFIKLAB_KEY}  # this last resort needs a free key

  switzerland:  # the national timetable, 71 MB
    source: https://media.githubusercontent.com/media/Yelinz/commute-city-triangulation/818bcaa6cef5ae190da53c76162f0ff9edd1cbf2/gtfs.zip
    sha256: 6b407605a38d6872aeafff59a6143905755d195af6b141e683a69c55851e4213
    fallbacks:
      - source: https://files.mobilitydatabase.org/mdb-2898/mdb-2898-202605290027/mdb-2898-202605290027.zip  # 2026
      - source: https://gtfs.geops.ch/dl/gtfs_complete.zip
