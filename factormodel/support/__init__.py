"""What every layer needs: errors, notes, names, progress, files and parallel work."""
