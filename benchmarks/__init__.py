"""Long runs that measure opfcert. Each module runs as `python -m benchmarks.NAME`."""
