//! A file's bytes as text, whatever its encoding and line ends.

use crate::keys::{Checked, Invalid};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::io::Read;
use std::path::Path;

/// Reads a file of at most `most_megabytes`.
pub fn read_bytes(path: &Path, most_megabytes: u64) -> Checked<Vec<u8>> {
    let cannot = |error: std::io::Error| {
        let help = match error.kind() {
            std::io::ErrorKind::NotFound => {
                "check the name; a path inside a scenario is relative to that scenario's folder"
            }
            _ => "check that it is a file, and that you may read it",
        };
        Invalid::new(format!("cannot read {}: {error}", path.display())).help(help)
    };
    let (file, most) = (std::fs::File::open(path).map_err(cannot)?, most_megabytes << 20);
    let mut bytes = Vec::new();
    let stated = file.metadata().map_err(cannot)?.len();
    if stated > most || file.take(most + 1).read_to_end(&mut bytes).map_err(cannot)? as u64 > most {
        return Err(Invalid::new(format!("{} is larger than the limit of {most_megabytes} MB", path.display()))
            .help("keep only the part that is needed"));
    }
    Ok(bytes)
}

/// Reads a text file of at most `most_megabytes`, with `\n` for every line end.
pub fn read_text(path: &Path, most_megabytes: u64) -> Checked<String> {
    decode(&read_bytes(path, most_megabytes)?, None).map(|(text, _)| text)
}

/// The text, and the name of its encoding if that had to be guessed.
pub fn decode(bytes: &[u8], label: Option<&str>) -> Checked<(String, Option<&'static str>)> {
    let named = label.map(|label| {
        let unknown = || {
            Invalid::new(format!("unknown encoding `{label}`"))
                .help("write a name such as \"utf-8\" or \"windows-1252\"")
        };
        Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown().at("encoding"))
    });
    let zeros = |first: usize| bytes.iter().take(4000).skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let is_wide = |first: usize| zeros(first) > bytes.len().min(4000) / 4;
    let evident = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => Some(encoding),
        None if is_wide(1) => Some(UTF_16LE),
        None if is_wide(0) => Some(UTF_16BE),
        None => str::from_utf8(bytes).is_ok().then_some(UTF_8),
    };
    let known = named.transpose()?.or(evident);
    let encoding = known.unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Deny)
    });
    let text = encoding.decode(bytes).0;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err(
            Invalid::new("the file is not text").help("save it as plain text; a table may also be an xlsx workbook")
        );
    }
    Ok((
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        known.is_none().then(|| encoding.name()),
    ))
}
