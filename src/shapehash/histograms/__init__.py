"""Histograms compared by weighted Jaccard similarity: the sum of minima over the sum of maxima.

Wherever histograms are asked for, give mappings of key to weight, a 2-D array, a SciPy sparse array
or a DataFrame; one or many. The keys of an array are its column numbers.
"""

from ._api import dedupe, groups, jaccard, pairs, signatures

__all__ = ["dedupe", "groups", "jaccard", "pairs", "signatures"]
