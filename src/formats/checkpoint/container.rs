//! The outside of a checkpoint: a line with the version, a line of JSON, numbers, and a checksum.

use crate::Diagnostic;
use crate::formats::atomic::write_with;
use serde::Serialize;
use serde::de::DeserializeOwned;
use setka_diagnostics::error;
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
pub struct Container<H> {
    pub header: H,
    pub reader: BufReader<File>,
    /// How many numbers follow.
    pub numbers: u64,
}

/// Passes bytes on, and sums them up.
struct Summing<W> {
    output: W,
    sum: SipHasher13,
}

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.output.write(bytes)?;
        self.sum.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// The checksum of all that `contents` writes to the output.
fn checksum(
    output: impl Write,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<[u8; CHECKSUM_BYTES]> {
    let sum = SipHasher13::new();
    let mut summing = BufWriter::new(Summing { output, sum });
    contents(&mut summing)?;
    summing.flush()?;
    Ok(summing.get_ref().sum.finish128().as_u128().to_le_bytes())
}

pub fn damaged(path: &Path, why: &str) -> Diagnostic {
    let name = path.display();
    error!("the checkpoint {name} is damaged: {why}")
}

pub fn write(
    path: &Path,
    header: &impl Serialize,
    numbers: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    write_with(path, |file| {
        let header = serde_json::to_string(header)?;
        let sum = checksum(&mut *file, |output| {
            writeln!(output, "{MAGIC}{VERSION}\n{header}")?;
            numbers(output)
        })?;
        file.write_all(&sum)
    })
}

impl<H: DeserializeOwned> Container<H> {
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display();
        let unreadable = |error: io::Error| error!("cannot read {name}: {error}");
        let foreign = || {
            error!("{name} is not a checkpoint")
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
        let version: u32 = version.ok_or_else(foreign)?;
        if version != VERSION {
            return Err(error!("{name} is a checkpoint of version {version}, and this release reads version {VERSION}")
                .hint("resume it with the release that wrote it, or a later one"));
        }
        let summed = sound_length(&mut reader).map_err(unreadable)?;
        let summed = summed.ok_or_else(|| damaged(path, "its checksum is wrong"))?;
        let after_version = SeekFrom::Start(first.len() as u64);
        reader.seek(after_version).map_err(unreadable)?;
        let second = line(&mut reader, MAX_HEADER_BYTES).map_err(unreadable)?;
        let header = serde_json::from_slice(&second)
            .map_err(|_| damaged(path, "its header cannot be read"))?;
        let bytes = summed
            .checked_sub((first.len() + second.len()) as u64)
            .filter(|bytes| bytes % 8 == 0);
        let numbers = bytes.ok_or_else(|| damaged(path, "it ends within a number"))? / 8;
        Ok(Self {
            header,
            reader,
            numbers,
        })
    }
}

fn line(reader: &mut impl BufRead, limit: u64) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.take(limit).read_until(b'\n', &mut line)?;
    Ok(line)
}

/// The length of all before the checksum, if that is right.
fn sound_length(reader: &mut BufReader<File>) -> io::Result<Option<u64>> {
    let whole = reader.get_ref().metadata()?.len();
    let length = whole.saturating_sub(CHECKSUM_BYTES as u64);
    reader.rewind()?;
    let mut summed = reader.take(length);
    let found = checksum(io::sink(), |output| io::copy(&mut summed, output).map(drop))?;
    let mut stored = [0; CHECKSUM_BYTES];
    reader.read_exact(&mut stored)?;
    Ok((found == stored).then_some(length))
}
