//! Files that NumPy, pandas, gnuplot and gfortran wrote; `make.py` beside them tells how.

use super::{HALVES, read, read_on};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::path::{Path, PathBuf};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/inputs/written")
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(name)).unwrap()
}

/// The names of the files that begin so, of which there must be some.
fn names(prefix: &str) -> Vec<String> {
    let entries = std::fs::read_dir(folder()).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
    names.sort();
    assert!(!names.is_empty());
    names
}

fn read_plane(bytes: Vec<u8>) -> Result<Vec<f64>, String> {
    read_on(bytes, &[&HALVES, &[0.0, 1.0]])
}

/// A `.npy` file with this header and these elements.
fn npy(dtype: &str, shape: &str, elements: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        elements,
    ]
    .concat()
}

#[test]
fn every_program_gives_the_same_field() {
    for name in names("line") {
        assert_eq!(
            read(bytes(&name), &HALVES),
            Ok(vec![300.0, 310.0, 320.0]),
            "{name}"
        );
    }
    for name in names("plane") {
        assert_eq!(
            read_plane(bytes(&name)),
            Ok(vec![300.0, 310.0, 320.0, 400.0, 410.0, 420.0]),
            "{name}"
        );
    }
}

#[test]
fn every_real_type_is_read() {
    for name in names("type") {
        let values = match &name["type-".len()..][..4] {
            "bool" => [0.0, 1.0, 1.0],
            "uint" => [0.0, 1.0, 100.0],
            _ => [0.0, -1.0, 100.0],
        };
        assert_eq!(read(bytes(&name), &HALVES), Ok(values.to_vec()), "{name}");
    }
    // The least and the greatest `float16`, and a third.
    let halves = [0x0001_u16, 0x7BFF, 0x3555].map(u16::to_le_bytes).concat();
    assert_eq!(
        read(npy("<f2", "(3,)", &halves), &HALVES),
        Ok(vec![1.0 / 16_777_216.0, 65504.0, 1365.0 / 4096.0])
    );
}

#[test]
fn both_kinds_of_long_double_are_told_apart() {
    let long = |elements: [u128; 3]| {
        read(
            npy(">f16", "(3,)", &elements.map(u128::to_be_bytes).concat()),
            &HALVES,
        )
    };
    let third = 0x3FFD_5555_5555_5555_5555_5555_5555_5555;
    assert_eq!(
        long([third, 0, 0xC000 << 112]),
        Ok(vec![1.0 / 3.0, 0.0, -2.0])
    );
    let third = 0x3FFD_AAAA_AAAA_AAAA_AAAB;
    let tiny = 0x0001_8000_0000_0000_0000;
    assert_eq!(
        long([third | 0x7F12_3456 << 80, 0, tiny]),
        Ok(vec![1.0 / 3.0, 0.0, 0.0])
    );
    assert!(
        long([third, 0, 0x7000_8000_0000_0000_0000])
            .unwrap_err()
            .contains("inf at [2]")
    );
    // These are 1 in 128 bits, or 0 in 80 bits and padding.
    assert!(
        long([0x3FFF << 112; 3])
            .unwrap_err()
            .contains("which processor's")
    );
}

#[test]
fn bad_arrays_are_refused_with_the_cause() {
    let whole = bytes("plane-fortran.npy");
    for (file, cause) in [
        (bytes("bad-complex.npy"), "complex numbers"),
        (bytes("bad-object.npy"), "Python objects"),
        (bytes("bad-nan.npy"), "NaN at [1, 1]"),
        (
            bytes("bad-transposed.npy"),
            "(3, 2), which is the grid's shape transposed",
        ),
        (
            bytes("bad-transposed.npz"),
            "(3, 2), which is the grid's shape transposed",
        ),
        (bytes("bad-names.npz"), "`arr_0`, `arr_1`, `arr_2`"),
        (
            bytes("bad-coordinates.npz"),
            "`xs` in data looks like a coordinate",
        ),
        (bytes("bad-components.npz"), "several values for each node"),
        (
            bytes("line.npy"),
            "has the shape (3,), but the nodes make (2, 3)",
        ),
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (bytes("plane-compressed.npz")[..300].to_vec(), "cut short"),
        (
            npy("<f8", "(4294967296, 4294967296)", &[]),
            "0 bytes of data",
        ),
        (npy("<f8", "(0,)", &[]), "empty"),
        (b"MATLAB 5.0 MAT-file\0\x01".to_vec(), "writematrix"),
    ] {
        let error = read_plane(file).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    // Three layers, or columns of x, u and v?
    let square = npy("<i1", "(3, 3)", &[0, 30, 7, 1, 31, 7, 2, 32, 7]);
    assert!(
        read(square, &[0.0, 1.0, 2.0])
            .unwrap_err()
            .contains("could be layers")
    );
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn a_damaged_file_gives_finite_values_or_an_error(
        name in select([names("line"), names("plane"), names("bad")].concat()),
        edits in prop::collection::vec((any::<Index>(), select(&b"0129 ,;.()#\"\t\nxu\0\xFF"[..])), 0..4),
    ) {
        let mut bytes = bytes(&name);
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        for (result, count) in [(read(&bytes, &HALVES), 3), (read_plane(bytes), 6)] {
            match result {
                Ok(values) => prop_assert!(values.len() == count && values.iter().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.starts_with("error")),
            }
        }
    }
}
