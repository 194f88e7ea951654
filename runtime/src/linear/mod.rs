//! Linear solvers that pivot or iterate.
