//! Numbers that wait on disk until a run ends, so that memory does not grow with its steps.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

const NUMBER: u64 = size_of::<f64>() as u64;

/// How many bytes gather in memory before they go to disk.
const BUFFER: usize = 1 << 20;

/// A list of numbers that only grows. Its file has no name, so even a kill leaves nothing behind.
#[derive(Default)]
pub struct Spool {
    /// Where the file is made; by default, in the temporary folder.
    pub folder: Option<PathBuf>,
    file: Option<File>,
    /// The bytes that the file is known to hold; a write that failed may have left more.
    stored: u64,
    pending: Vec<u8>,
}

impl Spool {
    pub fn clear(&mut self) {
        self.stored = 0;
        self.pending.clear();
    }

    /// Adds numbers. They are kept even if the disk then proves full.
    pub fn push(&mut self, numbers: &[f64]) -> io::Result<()> {
        write_numbers(&mut self.pending, numbers)?;
        if self.pending.len() < BUFFER {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                let folder = self.folder.clone().unwrap_or_else(std::env::temp_dir);
                self.file.insert(tempfile::tempfile_in(folder)?)
            }
        };
        file.seek(SeekFrom::Start(self.stored))?;
        file.write_all(&self.pending)?;
        self.stored += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }

    /// The bytes of the numbers from this one on.
    pub fn read_from(&mut self, number: u64) -> io::Result<impl Read> {
        let start = number * NUMBER;
        let stored: Box<dyn Read> = match &mut self.file {
            Some(file) if start < self.stored => {
                file.seek(SeekFrom::Start(start))?;
                Box::new(BufReader::new(file.take(self.stored - start)))
            }
            _ => Box::new(io::empty()),
        };
        let skipped = start.saturating_sub(self.stored) as usize;
        Ok(stored.chain(self.pending.get(skipped..).unwrap_or_default()))
    }
}

/// Writes numbers in little-endian binary.
pub fn write_numbers(output: &mut impl Write, numbers: &[f64]) -> io::Result<()> {
    numbers
        .iter()
        .try_for_each(|number| output.write_all(&number.to_le_bytes()))
}

/// Reads so many numbers in little-endian binary.
pub fn read_numbers(input: &mut impl Read, count: usize) -> io::Result<Vec<f64>> {
    let mut bytes = [0; NUMBER as usize];
    let next = |_| {
        input.read_exact(&mut bytes)?;
        Ok(f64::from_le_bytes(bytes))
    };
    (0..count).map(next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_from_disk_and_memory_alike() {
        let mut spool = Spool::default();
        let numbers: Vec<_> = (0..300_000).map(f64::from).collect();
        for (index, chunk) in numbers.chunks(1000).enumerate() {
            spool.push(chunk).unwrap();
            let first = read_numbers(&mut spool.read_from(index as u64).unwrap(), 2).unwrap();
            assert_eq!(first, numbers[index..index + 2]);
        }
        assert!(spool.stored > 0 && !spool.pending.is_empty());
        for start in [0, 131_071, 299_990] {
            let back = read_numbers(
                &mut spool.read_from(start as u64).unwrap(),
                numbers.len() - start,
            )
            .unwrap();
            assert_eq!(back, numbers[start..]);
        }
    }
}
