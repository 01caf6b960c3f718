"""Every series of a file, analysed: for `lastchange detect` and for /v1/partition."""
