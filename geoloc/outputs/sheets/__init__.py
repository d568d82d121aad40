"""A printable sheet for each round's driver."""
