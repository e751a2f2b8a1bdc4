"""The ionic reaction. Its charges all feel each other, so one rank runs the whole lattice."""
