//! Writing a file so that it is never seen half written, and is known to be whole.

use crate::Error;
use crate::error::OnFile;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const PREFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 6;
const SUFFIX: &str = ".draft";

/// A file that knows the checksum of what it was given.
pub struct SummedFile {
    file: File,
    written: crc32fast::Hasher,
}

/// A file under a hidden name. It is removed if it is dropped.
pub struct Draft {
    path: PathBuf,
    pub file: SummedFile,
    draft: TempPath,
}

/// A draft that is on the disk, whole.
pub struct Sealed {
    path: PathBuf,
    draft: TempPath,
    pub checksum: u32,
}

impl SummedFile {
    pub fn new(file: File) -> Self {
        Self { file, written: crc32fast::Hasher::new() }
    }

    /// Waits for the disk, closes the file, reads it back and gives its checksum. A network file system may report
    /// a full quota only on syncing or closing, and Rust drops an error from closing.
    pub fn close(self, path: &Path) -> io::Result<u32> {
        match self.file.sync_all() {
            Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => {}
            synced => synced?,
        }
        drop(self.file);
        let written = self.written.finalize();
        if checksum(path)? != written {
            return Err(io::Error::other("it does not read back as it was written"));
        }
        Ok(written)
    }
}

impl Write for SummedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.written.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Draft {
    /// Starts the file that will be `path`.
    pub fn new(path: &Path) -> Result<Self, Error> {
        // The name is random, since processes on different machines may share a number.
        let mut builder = tempfile::Builder::new();
        let folder = path.parent().unwrap_or(Path::new("."));
        builder.prefix(PREFIX).rand_bytes(RANDOM_LETTERS).suffix(SUFFIX);
        let (file, draft) = builder.make_in(folder, |draft| File::create_new(draft)).on("write", path)?.into_parts();
        Ok(Self { path: path.into(), file: SummedFile::new(file), draft })
    }

    pub fn seal(self) -> Result<Sealed, Error> {
        let checksum = self.file.close(&self.draft).on("write", &self.path)?;
        Ok(Sealed { path: self.path, draft: self.draft, checksum })
    }

    /// Names the file without waiting for the disk, which suits one that is checked whenever it is read.
    pub fn persist_unsynced(self) -> Result<(), Error> {
        drop(self.file);
        self.draft.persist(&self.path).map_err(|failure| failure.error).on("write", &self.path)
    }
}

impl Sealed {
    pub fn persist(self) -> Result<(), Error> {
        self.draft.persist(&self.path).map_err(|failure| failure.error).on("write", &self.path)
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let mut draft = Draft::new(path)?;
    draft.file.write_all(bytes).on("write", path)?;
    draft.seal()?.persist()
}

/// Waits until the names in a folder are on the disk, on systems that can.
pub fn sync_folder(folder: &Path) {
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
}

/// Removes what killed processes left in a folder. The caller must have the folder to itself.
pub fn remove_drafts(folder: &Path) {
    let is_draft = |name: &str| {
        let letters = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX));
        letters.is_some_and(|letters| letters.len() == RANDOM_LETTERS)
    };
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_draft) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// A file's CRC-32.
pub fn checksum(path: &Path) -> io::Result<u32> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, crc32fast::Hasher::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize()),
            count => hasher.update(&buffer[..count]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_loses_its_bytes_is_not_sealed() {
        let folder = tempfile::tempdir().unwrap();
        let mut draft = Draft::new(&folder.path().join("table")).unwrap();
        draft.file.write_all(b"rows").unwrap();
        draft.file.file.set_len(2).unwrap();
        assert!(draft.seal().is_err_and(|error| error.to_string().contains("does not read back")));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
