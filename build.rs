//! Fingerprints the source, so that unfinished work from another build is never resumed or merged.

use std::path::Path;

/// FNV-1a over every file, in order of name.
fn absorb(path: &Path, hash: &mut u64) -> std::io::Result<()> {
    if path.is_dir() {
        let mut entries =
            std::fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| absorb(entry, hash));
    }
    for byte in std::fs::read(path)?.into_iter().filter(|byte| *byte != b'\r') {
        *hash = (*hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    Ok(())
}

fn main() -> std::io::Result<()> {
    let mut hash = 0xcbf2_9ce4_8422_2325;
    for source in ["src", "Cargo.lock"].map(Path::new).into_iter().filter(|source| source.exists()) {
        println!("cargo::rerun-if-changed={}", source.display());
        absorb(source, &mut hash)?;
    }
    println!("cargo::rustc-env=SOURCE_FINGERPRINT={hash:016x}");
    Ok(())
}
