//! Reads one file as text, with a limit on its size.

use std::io::{ErrorKind, Read};
use std::path::Path;

use formats::Decoded;

fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(syntax::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads a file as text, in the encoding that it states or seems to have.
/// The error is a clause.
pub fn decode(path: &Path) -> Result<Decoded, String> {
    let bytes = read_bytes(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => "there is no such file".into(),
        _ if path.is_dir() => "it is a folder".into(),
        _ => error.to_string(),
    })?;
    if bytes.len() > syntax::MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MB", syntax::MAX_FILE_BYTES >> 20));
    }
    Decoded::new(&bytes)
}
