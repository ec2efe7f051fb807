"""Maps of travel times, isochrones, values and journeys.

`travel_map`, `value_map` and `journey_map` each fill a `Picture`. `output` writes that as a page or GeoJSON, or has
`figure` draw it as a PNG, an SVG or a PDF.
"""
