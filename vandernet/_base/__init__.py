"""What every subject needs: checks, limits, threads, progress, files and typed text."""
