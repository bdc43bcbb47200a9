"""Each kind of file as a `Table`. `sources` tells the kinds apart."""
