"""Small tools that every layer uses: errors, settings, hashing, files and progress."""
