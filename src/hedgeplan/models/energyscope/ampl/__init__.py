"""Cases in the data files of the modelling language AMPL."""
