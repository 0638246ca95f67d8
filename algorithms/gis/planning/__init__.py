"""The inputs and outputs of the network planning algorithms.

`priceconnections` uses `connections.py` and `connection_layers.py`. `expansionplan` uses
`network_layers.py`, and `plantsiting` uses `plant_layers.py`. `feederdesign` uses
`feeder_reader.py` and `feeder_layers.py`.
"""
