//! A literate compiler for difference schemes.
