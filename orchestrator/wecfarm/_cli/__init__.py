"""The `wecfarm` command. Commands import the library inside their bodies, so --help is instant."""
