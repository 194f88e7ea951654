//! The outside of a checkpoint: a line with the version, a line of JSON, numbers, and a checksum.

use crate::Diagnostic;
use crate::output::AtomicFile;
use serde::Serialize;
use serde::de::DeserializeOwned;
use siphasher::sip128::{Hasher128, SipHasher13};
use std::fs::{self, File};
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

const MAGIC: &str = "setka checkpoint ";
const VERSION: u32 = 1;
const CHECKSUM_BYTES: usize = 16;

/// Room for the text of the largest scheme, many times over.
const MAX_HEADER_BYTES: u64 = 256 << 20;

/// A file whose checksum holds, read as far as its numbers.
pub struct Container {
    pub reader: BufReader<File>,
    /// How many numbers follow.
    pub numbers: u64,
}

/// Passes bytes on, and sums them up.
struct Summing<W>(W, SipHasher13);

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        self.1.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn damaged(path: &Path, why: &str) -> Diagnostic {
    Diagnostic::error(format!(
        "the checkpoint {} is damaged: {why}",
        path.display()
    ))
}

impl Container {
    pub fn write(
        path: &Path,
        header: &impl Serialize,
        numbers: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        AtomicFile::fill(path, |file| {
            let mut output = BufWriter::new(Summing(file, SipHasher13::new()));
            writeln!(
                output,
                "{MAGIC}{VERSION}\n{}",
                serde_json::to_string(header)?
            )?;
            numbers(&mut output)?;
            let Summing(file, sum) = output
                .into_inner()
                .map_err(io::IntoInnerError::into_error)?;
            file.write_all(&sum.finish128().as_u128().to_le_bytes())
        })
    }

    pub fn open<H: DeserializeOwned>(path: &Path) -> Result<(H, Self), Diagnostic> {
        let name = path.display();
        let unreadable =
            |error: io::Error| Diagnostic::error(format!("cannot read {name}: {error}"));
        let foreign = || {
            Diagnostic::error(format!("{name} is not a checkpoint"))
                .hint("`setka run --checkpoint FILE` writes one, and so does Ctrl-C")
        };
        // Opening a pipe would wait for a writer.
        if !fs::metadata(path).map_err(unreadable)?.is_file() {
            return Err(foreign());
        }
        let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
        let first = line(&mut reader, 64).map_err(unreadable)?;
        let version = str::from_utf8(&first)
            .ok()
            .and_then(|first| first.strip_prefix(MAGIC)?.trim_end().parse().ok());
        match version.ok_or_else(foreign)? {
            VERSION => {}
            other => {
                return Err(Diagnostic::error(format!("{name} is a checkpoint of version {other}, and this release reads version {VERSION}"))
                    .hint("resume it with the release that wrote it, or a later one"));
            }
        }
        let summed = sound_length(&mut reader)
            .map_err(unreadable)?
            .ok_or_else(|| damaged(path, "its checksum is wrong"))?;
        reader
            .seek(SeekFrom::Start(first.len() as u64))
            .map_err(unreadable)?;
        let second = line(&mut reader, MAX_HEADER_BYTES).map_err(unreadable)?;
        let header = serde_json::from_slice(&second)
            .map_err(|_| damaged(path, "its header cannot be read"))?;
        let bytes = summed
            .checked_sub((first.len() + second.len()) as u64)
            .filter(|bytes| bytes % 8 == 0);
        let numbers = bytes.ok_or_else(|| damaged(path, "it ends within a number"))? / 8;
        Ok((header, Self { reader, numbers }))
    }
}

fn line(reader: &mut impl BufRead, limit: u64) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader
        .take(limit)
        .read_until(b'\n', &mut line)
        .map(|_| line)
}

/// The length of all before the checksum, if that is right.
fn sound_length(reader: &mut BufReader<File>) -> io::Result<Option<u64>> {
    let length = reader
        .get_ref()
        .metadata()?
        .len()
        .saturating_sub(CHECKSUM_BYTES as u64);
    let (mut summing, mut stored) = (Summing(io::sink(), SipHasher13::new()), [0; CHECKSUM_BYTES]);
    reader.rewind()?;
    io::copy(&mut reader.take(length), &mut summing)?;
    reader.read_exact(&mut stored)?;
    Ok((summing.1.finish128().as_u128() == u128::from_le_bytes(stored)).then_some(length))
}
