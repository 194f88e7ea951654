//! Eight numbers at a time, on whatever vector instructions the processor has.
