"""Every prior with its parameters fixed, limiting cases among them."""

import dmtoolkit as dm

GAUSSIAN = [
    dm.IID(0.5),
    dm.ICAR(0.7),
    dm.BYM(0.7, 0.3),
    dm.BYM(0.7, 0),
    dm.BYM2(0.6, 0.8),
    dm.BYM2(0.6, 0),
    dm.BYM2(0.6, 1),
    dm.ProperCAR(0.6, 0.95),
    dm.ProperCAR(0.6, -0.8),
    dm.Leroux(0.6, 0.7),
    dm.Leroux(0.6, 1),
    dm.GaussianProcess(0.6, 2.5),
]
FIXED = [*GAUSSIAN]
