"""The 3-D radar model over an elevation grid (Pettersen 2001, chapter 7).

`profiles` gives the component in the vertical plane through both antennas. `horizons` finds what an
antenna sees, `facets` what the transmitter lights, and `scatter` what of that reaches a receiver.
`engine` puts them together.
"""
