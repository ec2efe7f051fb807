# Real timetables that cannot change: each is one file at one commit of a public repository, pinned by its hash.
# Each is its publisher's data, under the publisher's terms. real_folders.yaml adds two more.
# The authors' Chicago and New York's subway are those of config.yaml.
cities: [chicago_authors, chicago, los_angeles, madrid, new_york, porto_alegre, sao_paulo, zug]
# Every algorithm but the two with a budget answers a list's 100 queries. On the small cities that takes so little
# time that the list is repeated, with fresh queries. The cities with over 4,000 stops have one repetition.
query_count: 100
pair_count: 100
repetitions: 3
repeat_seconds: 1
budget_seconds: 0.5
budget_nodes: 30000000
feeds:
  chicago_authors:
    label: Chicago (authors')
  chicago:  # Metra
    source: https://raw.githubusercontent.com/philnielsen/alexa-metra/531b9c26d2f7e0ee010c7c3d7d8c1805c354c003/schedule.zip
    sha256: 3462a9dd8bec20ada6c906ad52bc7959c38fc099afb7daaf489b6bbaebf17dde
    label: Chicago (Metra 2017)
    walk: 400
  los_angeles:  # LA Metro
    source: https://raw.githubusercontent.com/catenarytransit/algos-experiment/124e9d0d5dee1d677711dcc497acdfa5b9cec4c2/gtfs_rail.zip
    sha256: 0e235c6d0d8d09801a7dc9de7612f3ddff8144c28918d78691e3f31cc1ecff06
    label: Los Angeles (rail only)
    walk: 400
    paper: none
  madrid:  # CRTM
    source: https://raw.githubusercontent.com/xBaank/MadridTransporte-backup/1e616b089fe5383eb933f4c636e0e674a143473c/google_transit_M4.zip
    sha256: b3f229be04ad63d3031ea55e15c7fb378203806fa8d370acec59079cef47dd16
    label: Madrid (metro only)
    walk: 400
    paper: none
  new_york:
    fallbacks: []
    label: New York (subway)
    walk: 400
  porto_alegre:  # EPTC
    source: https://raw.githubusercontent.com/ipeaGIT/r5r/f559d55fa991f5829be639b81dce665a45d42fa1/r-package/inst/extdata/poa/poa.zip
    sha256: 7bb43b85027a3a1157c13665137b2fceb2b00d8a66492eaa3d31130c2eedf3d2
    label: Porto Alegre
    repetitions: 1
    walk: 400
  sao_paulo:  # SPTrans, an extract
    source: https://raw.githubusercontent.com/ipeaGIT/gtfs2gps/4e5daf079e4a6ceffc4707d99feed5d7925719a6/inst/extdata/saopaulo.zip
    sha256: 76a41c2f4221399bcf8bdacd884e182c85a15ec2adb678831add530f4925af57
    label: São Paulo
    repetitions: 1
    walk: 400
  zug:  # the Swiss national timetable, an extract
    source: https://raw.githubusercontent.com/r-transit/tidytransit/5820fd3084c0a0f023fd12c141becd47cc341746/inst/extdata/gtfs_ch_zg.zip
    sha256: 0e23e51efc11988c494c228e125ed2fa1f6b0fdb044be6d7b4b400a238df4b5f
    label: Zug
    walk: 400
