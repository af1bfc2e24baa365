//! Tells that a file has changed without reading it.

use std::path::Path;
use std::time::SystemTime;

/// What changes with a file's text, and is cheaper to get.
#[derive(PartialEq)]
pub(crate) struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change, which a copy that keeps the date does not keep.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl Stamp {
    /// Nothing unless it is a plain file.
    pub(crate) fn of(path: &Path) -> Option<Stamp> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
        Some(Stamp {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        })
    }
}
