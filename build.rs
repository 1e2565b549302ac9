//! Fingerprints the source, so that unfinished work from another build is never resumed or merged, and lists
//! the shipped scenarios for `init`.

use std::io::Result;
use std::path::{Path, PathBuf};

/// Every file at or under a path, in order of name.
fn files(path: &Path) -> Result<Vec<PathBuf>> {
    println!("cargo::rerun-if-changed={}", path.display());
    if !path.is_dir() {
        return Ok(path.exists().then(|| path.into()).into_iter().collect());
    }
    let mut entries = std::fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries.iter().map(|entry| files(entry)).collect::<Result<Vec<_>>>()?.concat())
}

/// FNV-1a over the source, whatever its line ends.
fn fingerprint() -> Result<u64> {
    let mut hash = 0xcbf2_9ce4_8422_2325;
    for file in [files(Path::new("src"))?, files(Path::new("Cargo.lock"))?].concat() {
        for byte in std::fs::read(file)?.into_iter().filter(|byte| *byte != b'\r') {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
    Ok(hash)
}

/// A Rust array of each scenario or table in a paper's folder: its path under `scenarios/`, and its text.
fn shipped() -> Result<String> {
    let mut items = String::new();
    for file in files(Path::new("scenarios"))? {
        let parts: Vec<_> = file.iter().skip(1).map(|part| part.to_string_lossy()).collect();
        if parts.len() == 2 && file.extension().is_some_and(|kind| kind == "toml" || kind == "csv") {
            items += &format!("({:?}, {:?}),", parts.join("/"), std::fs::read_to_string(&file)?);
        }
    }
    Ok(format!("&[{items}]"))
}

fn main() -> Result<()> {
    println!("cargo::rustc-env=SOURCE_FINGERPRINT={:016x}", fingerprint()?);
    std::fs::write(Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("shipped.rs"), shipped()?)
}
