"""What every part uses: arrays, compiling, errors, files and seeds."""
