# Every real timetable of ../shared, from: python -m http.server 8000 --bind 127.0.0.1 --directory ../shared
cities: chicago_authors,chicago,los_angeles,madrid,mexico_city,new_york,porto_alegre,sao_paulo,zug
feeds:
  chicago_authors:
    source: http://127.0.0.1:8000/chicago/connections.txt
    queries: ../shared/chicago/queries.txt
    label: Chicago (authors')
    paper: chicago
  chicago:
    source: http://127.0.0.1:8000/feeds/chicago.zip
    label: Chicago (Metra 2017)
  los_angeles:
    source: http://127.0.0.1:8000/feeds/los_angeles.zip
    label: Los Angeles (rail only)
    paper: none
  madrid:
    source: http://127.0.0.1:8000/feeds/madrid.zip
    label: Madrid (metro only)
    paper: none
  mexico_city:
    source: http://127.0.0.1:8000/feeds/mexico_city.zip
    label: Mexico City
  new_york:
    source: http://127.0.0.1:8000/feeds/new_york.zip
    label: New York (subway)
  porto_alegre:
    source: http://127.0.0.1:8000/feeds/porto_alegre.zip
    label: Porto Alegre
  sao_paulo:
    source: http://127.0.0.1:8000/feeds/sao_paulo.zip
    label: São Paulo
  zug:
    source: http://127.0.0.1:8000/feeds/zug.zip
    label: Zug
