"""Pictures of strategies. Importing any of them needs Matplotlib."""
