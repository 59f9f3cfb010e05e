"""Fast objects as layers: each has a colour, a mask and a path, and moves over the background.

At time t the scene is F(t) + (1 - M(t)) B, where B is the background, M is the object's mask and
F is its colour times that mask. A frame is the mean of this over its exposure. The model is that
of Kotera et al., "Intra-frame object tracking by deblatting" (2019).
"""
