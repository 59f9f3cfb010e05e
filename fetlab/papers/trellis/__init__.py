"""Frame and QP selection as a shortest path (sections 4 and 5 of both coding papers)."""
