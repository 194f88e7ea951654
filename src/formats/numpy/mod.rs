//! NumPy's `.npy` and `.npz` files.

mod scalar;

use super::file::{MAX_BYTES, read_at_most};
use super::number::Number;
use npyz::{DType, NpyHeader, Order};
use scalar::Scalar;
use setka_diagnostics::{Diagnostic, error, text};
use std::io::Cursor;
use zip::ZipArchive;

/// An array of real numbers. Its elements are numbered in C order, whatever the file's order.
pub(super) struct Array {
    /// What messages call it.
    pub name: String,
    pub shape: Vec<usize>,
    order: Order,
    scalar: Scalar,
    /// The elements as the file stores them.
    bytes: Vec<u8>,
}

impl Array {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// An element, which must be finite.
    fn number(&self, element: usize) -> Result<Number, Diagnostic> {
        let place = match self.order {
            Order::C => element,
            Order::Fortran => {
                let indices = self.indices(element).into_iter().zip(&self.shape);
                indices
                    .rev()
                    .fold(0, |place, (index, length)| place * length + index)
            }
        };
        let size = self.scalar.size;
        let value = self.scalar.value(&self.bytes[place * size..][..size]);
        if !value.is_finite() {
            let message = format!("{} has {value} at {:?}", self.name, self.indices(element));
            return Err(Diagnostic::error(message).hint("every value must be a finite number"));
        }
        Ok(Number::binary(value, self.scalar.digits()))
    }

    /// Some of the elements.
    pub fn numbers(&self, which: impl Iterator<Item = usize>) -> Result<Vec<Number>, Diagnostic> {
        which.map(|element| self.number(element)).collect()
    }

    /// All the elements.
    pub fn all(&self) -> Result<Vec<Number>, Diagnostic> {
        self.numbers(0..self.len())
    }

    /// The start of a message about its shape.
    pub fn described(&self) -> String {
        format!("{} has the shape {}", self.name, tuple(&self.shape))
    }

    fn indices(&self, mut element: usize) -> Vec<usize> {
        let mut indices = self.shape.clone();
        for index in indices.iter_mut().rev() {
            let length = *index;
            *index = element % length;
            element /= length;
        }
        indices
    }
}

/// What a file of NumPy holds.
pub(super) enum Arrays {
    One(Array),
    /// The entries of a `.npz` file, or the fields of a structured array.
    Named(Archive),
}

/// Arrays by name. Each is read when asked for, so that the others may be of any type.
pub(super) struct Archive {
    file: String,
    pub names: Vec<String>,
    store: Store,
}

enum Store {
    Zip(ZipArchive<Cursor<Vec<u8>>>),
    Records(Npy, Vec<npyz::Field>),
}

impl Arrays {
    /// Reads the bytes of a `.npy` file, which messages call `file`.
    pub fn parse_npy(file: &str, bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        let npy = Npy::parse(file, bytes)?;
        match npy.dtype.clone() {
            DType::Record(fields) => Ok(Self::Named(Archive {
                file: file.to_owned(),
                names: fields.iter().map(|field| field.name.clone()).collect(),
                store: Store::Records(npy, fields),
            })),
            _ => npy.into_array(file).map(Self::One),
        }
    }

    /// Reads the bytes of a `.npz` file, which messages call `file`.
    pub fn parse_npz(file: &str, bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(file, error))?;
        let entries = zip.file_names().flatten();
        let names: Vec<String> = entries
            .filter_map(|entry| Some(entry.strip_suffix(".npy")?.to_owned()))
            .collect();
        if names.is_empty() {
            let message = format!("{file} is an archive with no arrays of NumPy in it");
            let hint = "if it is a spreadsheet, save the sheet as CSV";
            return Err(Diagnostic::error(message).hint(hint));
        }
        Ok(Self::Named(Archive {
            file: file.to_owned(),
            names,
            store: Store::Zip(zip),
        }))
    }
}

impl Archive {
    /// The array whose name has this place in `names`.
    pub fn array(&mut self, index: usize) -> Result<Array, Diagnostic> {
        let name = format!("`{}` in {}", self.names[index], self.file);
        match &mut self.store {
            Store::Zip(zip) => {
                let entry = zip.by_name(&format!("{}.npy", self.names[index]));
                let entry = entry.map_err(|error| damaged(&name, error))?;
                let bytes = read_at_most(entry, MAX_BYTES + 1);
                let bytes = bytes.map_err(|error| damaged(&name, error))?;
                if bytes.len() as u64 > MAX_BYTES {
                    return Err(text::too_large(&name, MAX_BYTES));
                }
                Npy::parse(&name, bytes)?.into_array(&name)
            }
            Store::Records(npy, fields) => {
                // Parsing has checked that the record, and so each field, has a size.
                let size = |field: &npyz::Field| field.dtype.num_bytes().unwrap_or(0);
                let start: usize = fields[..index].iter().map(size).sum();
                let own = start..start + size(&fields[index]);
                let record_size: usize = fields.iter().map(size).sum();
                let records = npy.bytes.chunks(record_size.max(1));
                let bytes = records.flat_map(|record| &record[own.clone()]).copied();
                let field = Npy {
                    dtype: fields[index].dtype.clone(),
                    shape: npy.shape.clone(),
                    order: npy.order,
                    bytes: bytes.collect(),
                };
                field.into_array(&name)
            }
        }
    }
}

/// A `.npy` file whose length agrees with its header.
struct Npy {
    dtype: DType,
    order: Order,
    shape: Vec<usize>,
    /// What follows the header.
    bytes: Vec<u8>,
}

impl Npy {
    fn parse(name: &str, mut bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        let mut rest = &bytes[..];
        let header = NpyHeader::from_reader(&mut rest).map_err(|error| damaged(name, error))?;
        let found = rest.len();
        if header.uses_pickled_array() {
            let error = error!("{name} holds Python objects, not numbers");
            return Err(error.hint("save `numpy.asarray(a, dtype=float)`"));
        }
        let shape: Vec<_> = header.shape().iter().map(|&each| each as usize).collect();
        // A damaged header may promise more bytes than can be counted.
        let all = |size| shape.iter().copied().try_fold(size, usize::checked_mul);
        let promised = header.dtype().num_bytes().and_then(all);
        if promised == Some(0) {
            return Err(error!("{name} is an empty array"));
        }
        if promised != Some(found) {
            return Err(error!(
                "{name} has {found} bytes of data, which is not an array of shape {}",
                tuple(&shape)
            )
            .hint("it may have been cut short, or have several arrays saved into it"));
        }
        bytes.drain(..bytes.len() - found);
        Ok(Self {
            dtype: header.dtype(),
            order: header.order(),
            shape,
            bytes,
        })
    }

    fn into_array(self, name: &str) -> Result<Array, Diagnostic> {
        Ok(Array {
            name: name.to_owned(),
            scalar: Scalar::of(name, &self.dtype, &self.bytes)?,
            order: self.order,
            shape: self.shape,
            bytes: self.bytes,
        })
    }
}

/// A shape as NumPy prints it: `(3,)`, `(2, 3)`.
pub(super) fn tuple(shape: &[usize]) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    let comma = if shape.len() == 1 { "," } else { "" };
    format!("({}{comma})", lengths.join(", "))
}

fn damaged(name: &str, error: impl std::fmt::Display) -> Diagnostic {
    let cause = error.to_string();
    let cause = cause.lines().next().unwrap_or_default();
    error!("cannot read {name}: {cause}").hint("it may be damaged, or have been cut short")
}
