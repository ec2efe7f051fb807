"""How far it is on foot between positions: in straight lines, or along streets.

`ground` is the way in. It finds pairs that are close in a straight line (`nearby`), prepares the streets around them
(`neighbourhoods`, `chains`), snaps both ends to a street (`snapping`) and searches between them (`paths`).
"""
