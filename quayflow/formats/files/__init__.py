"""Bytes in and out: encodings, JSON, XML, and the tables that we write."""
