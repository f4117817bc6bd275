"""Node lists: the `.game` files of the CMU generators and LiteEFG."""
