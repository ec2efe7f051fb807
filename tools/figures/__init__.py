"""Write the measured figures into the docs, from the files in reference/: python -m tools.figures

`pages.py` lists the modules that make the blocks' texts, and `blocks.py` says how a page marks a block.
"""
