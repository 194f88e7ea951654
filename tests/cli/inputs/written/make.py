"""Writes the files beside it, with NumPy, pandas, gnuplot and gfortran. The tests need none of those.

A file `line-*` holds u = 300 + 20 x at x = 0, 0.5, 1. A file `plane-*` adds 100 y, at y = 0, 1.
A file `type-*` holds 0, -1, 100 as nearly as its type can, and a file `bad-*` must be refused.
"""

import subprocess
import tempfile

import numpy as np
import pandas as pd

x = np.array([0, 0.5, 1])
y = np.array([0.0, 1])
u = 300 + 20 * x
X, Y = np.meshgrid(x, y)
U = 300 + 20 * X + 100 * Y

np.savetxt("line-numpy-rows.txt", (x, u))
np.savetxt("line-numpy-comma.txt", np.c_[x, u], delimiter=",", header="x u")
np.savetxt("plane-numpy.txt", U)
np.savetxt("plane-numpy-points.txt", np.c_[X.T.ravel(), Y.T.ravel(), U.T.ravel()])

pd.DataFrame({"x": x, "u": u})[::-1].to_csv("line-pandas.csv")
pd.DataFrame({"x": x, "u": u}).to_csv("line-pandas-spaces.txt", sep=" ")
pd.DataFrame(np.c_[x, u]).to_csv("line-pandas-numbered.csv")
pd.DataFrame(np.c_[x, u]).to_csv("line-pandas-no-index.csv", index=False)
pd.Series(u).to_csv("line-pandas-series.csv")
pd.Series(u, index=x)[::-1].to_csv("line-pandas-indexed.csv")
pd.DataFrame(U).to_csv("plane-pandas.csv")
pd.DataFrame(U).to_csv("plane-pandas-tabs.txt", sep="\t")
pd.DataFrame(U).to_csv("plane-pandas-no-index.csv", index=False)
pd.DataFrame(U, index=y, columns=x)[::-1].to_csv("plane-pandas-labelled.csv", sep=";", decimal=",")
points = pd.DataFrame({"x": X.ravel(), "y": Y.ravel(), "u": U.ravel()})
points.pivot(index="x", columns="y", values="u").to_csv("plane-pandas-pivot.csv")

np.save("line.npy", u)
np.save("line-columns.npy", np.c_[x, u][::-1])
np.save("plane-fortran.npy", np.asfortranarray(U))
np.save("plane-records.npy", points[::-1].to_records())
np.savez("line-unnamed.npz", u)
np.savez("line-single.npz", x=np.linspace(1, 0, 11, dtype="f4"), u=np.arange(320, 299, -2), note="text")
np.savez_compressed("plane-compressed.npz", x=x, y=y[::-1], u=U[::-1])
np.savez_compressed("plane-meshgrid.npz", X=X.T, Y=Y.T, u=U.T)
np.savez_compressed("plane-layers.npz", t=[2, 1], u=np.asfortranarray([U, 0 * U]))

for kind in ["?", "i1", "u1", ">i2", "<u2", "<i4", ">u4", ">i8", "<u8", "<f2", ">f2", "<f4", ">f8", "<g"]:
    values = [0, 1, 100] if "u" in kind else [0, -1, 100]
    dtype = np.dtype(kind)
    order = "-big" if dtype.byteorder == ">" else ""
    np.save(f"type-{dtype.name}{order}.npy", np.array(values, dtype))

np.save("bad-complex.npy", U + 1j)
np.save("bad-object.npy", U.astype(object))
np.save("bad-nan.npy", np.asfortranarray(np.where(U == 410, np.nan, U)))
np.save("bad-transposed.npy", U.T)
np.savez_compressed("bad-transposed.npz", x=x, y=y, u=U.T)
np.savez_compressed("bad-names.npz", x, y, U)
np.savez_compressed("bad-coordinates.npz", xs=x[::-1], ys=y, u=U[:, ::-1])
np.savez_compressed("bad-components.npz", u=[U, U])

GNUPLOT = """
set xrange [0:1]; set yrange [0:1]; set samples 3; set isosamples 3, 2
set table "plane-gnuplot.txt"; splot 300 + 20*x + 100*y title "u"
set table "line-gnuplot.txt"; plot 300 + 20*x title "u"
set autoscale y
set table "line-gnuplot-table.txt"; plot "+" using 1:(300 + 20*$1) with table
"""
subprocess.run("gnuplot", input=GNUPLOT, text=True, check=True)

FORTRAN = """
real(8) :: x(3) = [0d0, 0.5d0, 1d0]
open(1, file='line-fortran.txt'); write(1, *) 'x', ' ', 'u', ' ', 'p'
do i = 1, 3; write(1, *) x(i), 300 + 20*x(i), 1d-200; end do
open(2, file='line-fortran-list.txt'); write(2, *) real(300 + 20*x)
open(3, file='line-fortran-format.txt'); write(3, '(2D14.6)') (x(i) + 1d-120, 300 + 20*x(i), i = 1, 3)
open(4, file='plane-fortran-list.txt'); write(4, *) 300 + 20*x, 400 + 20*x
end
"""
with tempfile.TemporaryDirectory() as folder:
    program = f"{folder}/write"
    subprocess.run(["gfortran", "-ffree-form", "-xf95", "-", "-o", program], input=FORTRAN, text=True, check=True)
    subprocess.run(program, check=True)
