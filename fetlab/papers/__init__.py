"""The methods of the three papers, on plain arrays. README.md in this folder is the guide."""
