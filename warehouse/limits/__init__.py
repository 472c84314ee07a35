"""The record of limit checks, and the stored results that they are judged from."""
