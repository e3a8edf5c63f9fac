"""The threat solver, which looks for a forced win of two kinds.

In a victory by continuous fours (VCF) every attacking move makes a four. In a victory by continuous
threats (VCT) it may also make an open three, or be a quiet move that threatens a VCF.

The solver tries every real defence, so it never invents a win. It postpones unlikely attacks but
drops none, so with enough nodes it finds every VCF. Start with `deepening.py`.
"""
