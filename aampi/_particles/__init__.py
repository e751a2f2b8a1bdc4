"""What the particle engines share: records, placing, hop tables and reaction clocks."""
