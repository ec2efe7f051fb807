from esdg.cli import run

run()
