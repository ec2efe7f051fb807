# Goes after real.yaml, and adds two timetables that their repositories store as folders.
# The commit fixes their content. They have no sha256, as GitHub does not promise the bytes of an archive.
cities:
  [chicago_authors, chicago, guadalajara, los_angeles, madrid, mexico_city, new_york, porto_alegre, sao_paulo, zug]
feeds:
  guadalajara:  # Mi Transporte, Mi Macro and others
    source: https://github.com/jaimepsantos-iteso/map_app/archive/174f5b18b8e5e67fc9334990b92b94ff1e205690.zip
    label: Guadalajara
    repetitions: 1
    walk: 400
  mexico_city:  # Metrobús and other operators
    source: https://github.com/christianroman/df-gtfs/archive/71e56d0e38e4b8c7e1526c23d6320434c54d916b.zip
    label: Mexico City
    repetitions: 1
    walk: 400
