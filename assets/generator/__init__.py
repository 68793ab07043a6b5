"""Draws the bundled clips and pictures and writes the beep: `python -m assets.generator`.

Lengths are metres and angles radians. x points where the person faces, y to their left and z up.
Arrays of points are `(3, n_points)`.
"""
