"""Thermal values of large lattices from small rectangles: a numerical linked-cluster expansion.

plane, patterns  -->  expansion  -->  cluster  -->  traces, spectra  -->  series
where strings are     which ones      one alone     its values            the sum's error
"""
