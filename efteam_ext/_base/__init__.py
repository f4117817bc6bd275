"""What every layer needs: errors, the names of options, and files. Private."""
