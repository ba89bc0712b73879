"""A simulation cut into parts, which can be kept on disk and computed on other machines.

A part is one transmitter and a share of the receivers. `work` computes parts, `keys` names them, `store`
keeps them, `cluster` sends them to dask workers, and `assembly` puts them together.
"""
