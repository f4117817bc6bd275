"""Node lists, the ``.game`` files of the CMU generators and LiteEFG.

There is nothing to import: ``efteam_ext.load_game`` reads them, and ``efteam convert`` writes them.
"""
