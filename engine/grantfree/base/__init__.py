"""What every layer needs: array types, errors and the kernel compiler."""
