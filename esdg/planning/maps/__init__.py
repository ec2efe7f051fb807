"""Maps of travel times, isochrones and values, as a page, a PNG or GeoJSON."""
