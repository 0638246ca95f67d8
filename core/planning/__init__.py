"""Network expansion, plant siting and feeder design."""
