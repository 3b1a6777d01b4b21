"""A Cholesky factor for matrices that are a band in time with a dense border. It knows nothing of optimisation.

`segments` cuts time into pieces that look alike, `fronts` plans the elimination of one such piece, `pattern` says where
each entry goes, and `cholesky` does the arithmetic, for many pieces at once. `corner` is its dense last stage.
"""
