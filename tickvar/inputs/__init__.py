"""The arguments of the library's functions, checked as files and settings are."""
