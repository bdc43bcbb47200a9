from wecfarm._cli.main import main

main(prog_name="wecfarm")
