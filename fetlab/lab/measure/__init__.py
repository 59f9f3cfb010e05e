"""Measurements, a module for each method. They return what JSON can hold."""
