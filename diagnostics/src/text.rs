//! Reading text files as people save them.

use crate::{Diagnostic, Excerpt};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

const SAVE_AS_UTF_8: &str = "save it as plain text in UTF-8";

/// Reads a text file of at most `limit` bytes, with its lines ended by `\n`. See [`decode`].
pub fn read(path: &Path, limit: u64) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    if path.is_dir() {
        return Err(Diagnostic::error(format!("{name} is a folder, not a file")));
    }
    let mut bytes = Vec::new();
    // A device or a pipe tells no size, so the limit is on what is read.
    File::open(path)
        .and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|error| match error.kind() {
            ErrorKind::NotFound => no_such_file(path),
            _ => Diagnostic::error(format!("cannot read {name}: {error}")),
        })?;
    if bytes.len() as u64 > limit {
        return Err(too_large(&name, limit));
    }
    decode(&name, &bytes)
}

pub(crate) fn no_such_file(path: &Path) -> Diagnostic {
    let name = path.display();
    Diagnostic::error(format!("cannot read {name}: there is no such file"))
}

/// The error for a text of more than `limit` bytes.
pub fn too_large(name: &str, limit: u64) -> Diagnostic {
    let size = match limit >> 20 {
        mebibytes if mebibytes << 20 == limit => format!("{mebibytes} MiB"),
        _ => format!("{limit} bytes"),
    };
    Diagnostic::error(format!("{name} is too large")).hint(format!("the limit is {size}"))
}

/// The text in these bytes, with its lines ended by `\n`; `name` is for messages.
///
/// It takes UTF-8 and UTF-16, with or without a byte-order mark, and legacy code pages such as
/// Windows-1251. Only code pages that agree on ASCII byte by byte are guessed, so a wrong guess
/// may garble a comment but cannot change a digit or a sign.
///
/// ```
/// use setka_diagnostics::text::decode;
///
/// assert_eq!(decode("a", b"\xFF\xFE\xC4\x03=\x001\x00\r\x00\n\x00").unwrap(), "τ=1\n");
/// assert_eq!(decode("b", b"# \xF8\xE0\xE3 \xF1\xE5\xF2\xEA\xE8").unwrap(), "# шаг сетки");
/// ```
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // DOS ends a file with Ctrl-Z.
    let text = with_plain_lines(text.trim_end_matches('\u{1A}'));
    if text.contains(|c: char| c.is_ascii_control() && !"\t\n\u{B}\u{C}".contains(c)) {
        return Err(Diagnostic::error(format!("{name} is not a text file")).hint(SAVE_AS_UTF_8));
    }
    if damaged {
        let at = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        return Err(Diagnostic::error(format!(
            "{name} has bytes that are not {}",
            encoding.name()
        ))
        .at(Excerpt::new(name, &text, at..at + 1))
        .hint(format!(
            "it is damaged or mixes encodings: mend this line and {SAVE_AS_UTF_8}"
        )));
    }
    Ok(text)
}

/// The text without a byte-order mark, and with its lines ended by `\n`.
pub fn with_plain_lines(text: &str) -> String {
    let text = text.trim_start_matches('\u{FEFF}');
    // CR CR LF is what CR LF becomes when Windows converts it a second time.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n")
}

/// The encoding of bytes that have no mark.
fn guess(bytes: &[u8]) -> &'static Encoding {
    // Spaces, digits and line ends have a zero byte in UTF-16, and no other text has any.
    let zeros = |parity: usize| {
        bytes
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        (0, 0) => {}
        (even, odd) if even.max(odd) * 20 < bytes.len() => return UTF_8,
        (even, odd) => return if even > odd { UTF_16BE } else { UTF_16LE },
    }
    // Legacy text seldom forms UTF-8 by chance, so mostly valid text is damaged UTF-8.
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return UTF_8;
    }
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(bytes, true);
    // A few Russian words pass for Hebrew or Greek unless the detector is told what to expect.
    let has_words = bytes
        .windows(2)
        .any(|pair| pair[0] >= 0xC0 && pair[1] >= 0xC0);
    match detector.guess(has_words.then_some(b"ru"), false) {
        guessed if guessed.is_single_byte() => guessed,
        // A multi-byte encoding could swallow the ASCII after a letter.
        _ if has_words => WINDOWS_1251,
        _ => WINDOWS_1252,
    }
}
