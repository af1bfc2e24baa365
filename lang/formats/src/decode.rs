//! From the bytes of a file to its text, and back in the same encoding.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file, with what it takes to write the file back in the same encoding.
pub struct Decoded {
    pub text: String,
    /// Whether the file is not UTF-8 and does not say what it is, so that Windows-1252 was assumed.
    pub is_guessed: bool,
    encoding: &'static Encoding,
    has_mark: bool,
}

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<Result<&'static Encoding, String>> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    let known = Encoding::for_label_no_replacement(label.as_bytes());
    Some(known.ok_or_else(|| format!("it declares the unknown encoding `{label}`")))
}

/// UTF-16 without a mark shows by its zeros, since every format is mostly ASCII.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(400)];
    let zeros =
        |first: usize| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|(high, _)| zeros(*high) > head.len() / 4 && zeros(1 - high) <= head.len() / 40)
        .map(|(_, encoding)| encoding)
}

impl Decoded {
    /// A mark counts first, then being valid UTF-8, then a declaration. The error is a clause.
    pub fn new(bytes: &[u8]) -> Result<Decoded, String> {
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
            return Err("it is in UTF-32; save it as UTF-8".into());
        }
        let (marked, mark) = Encoding::for_bom(bytes).unzip();
        let known = marked
            .or_else(|| unmarked_utf16(bytes))
            .or(str::from_utf8(bytes).is_ok().then_some(UTF_8));
        let known = match known {
            Some(encoding) => Some(encoding),
            None => declared(bytes).transpose()?.filter(|own| own.output_encoding() != UTF_8),
        };
        let encoding = known.unwrap_or(WINDOWS_1252);
        let (text, is_broken) = encoding.decode_without_bom_handling(&bytes[mark.unwrap_or(0)..]);
        let line = |sought: char| text.split(sought).next().unwrap_or("").split('\n').count();
        if text.contains('\0') {
            return Err(format!("it is no text file: line {} has a zero byte", line('\0')));
        }
        if is_broken {
            return Err(format!("line {} is not valid {}", line('\u{fffd}'), encoding.name()));
        }
        Ok(Decoded {
            text: text.into_owned(),
            is_guessed: known.is_none(),
            encoding,
            has_mark: mark.is_some(),
        })
    }

    /// Another text as this file would hold it. It must have no character that this one has not.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let marked = format!("{}{text}", if self.has_mark { "\u{feff}" } else { "" });
        match self.encoding {
            own if own == UTF_16LE => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            own if own == UTF_16BE => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            own => own.encode(&marked).0.into_owned(),
        }
    }
}
