"""The coding papers' schemes: frames and QPs as a shortest path."""

from fetlab.papers.trellis.graph import State, Trellis, edges_of

__all__ = ["State", "Trellis", "edges_of"]
