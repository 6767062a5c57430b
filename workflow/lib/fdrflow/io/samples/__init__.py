"""Samples and what is known of them.

ids          finding one file's samples in another
id_columns   telling IDs that are numbers from the numbers of the rows
layout       one sheet: which way round it is, and where its IDs are
sheets       the wanted columns of all sheets, in the order of the data's samples
"""
