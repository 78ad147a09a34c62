"""Files and objects to numbers: values, gene annotations, and what a file says of its samples.

`loading.py` is the way in. Imports point from `formats` to `tables` to `text`.
"""
