//! The tokens of Standard ML.

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
#[logos(subpattern word = r"[a-zA-Z\u{c0}-\u{167f}][a-zA-Z0-9_'\u{c0}-\u{167f}]*")]
#[logos(subpattern symbol = r"[-!%&$#+/:<=>?@\\~`^|*]+")]
#[logos(subpattern string = r#""([^"\\]|\\\s+\\|\\\S)*""#)]
pub(super) enum Kind {
    #[regex(r"((?&word)\.)*((?&word)|(?&symbol))")]
    Name,
    #[regex(r"'[a-zA-Z0-9_']+")]
    TypeVariable,
    #[regex(r"~?([0-9]+|0x[0-9a-fA-F]+)")]
    Int,
    #[regex(r"~?[0-9]+(\.[0-9]+|(\.[0-9]+)?[eE]~?[0-9]+)")]
    Real,
    #[regex(r"0w([0-9]+|x[0-9a-fA-F]+)")]
    Word,
    #[regex(r"(?&string)")]
    Str,
    #[regex(r"#(?&string)")]
    Char,
    #[regex(r"\.\.\.|[;,_()\[\]{}]")]
    Sign,
    #[token("(*", comment)]
    Comment,
}

fn comment(lexer: &mut Lexer<Kind>) -> logos::FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let mut depth = 1;
    let mut at = 0;
    while depth > 0 {
        let step = match rest.get(at..at + 2) {
            Some(b"(*") => 1,
            Some(b"*)") => -1,
            Some(_) => 0,
            None => return logos::FilterResult::Error(()),
        };
        depth += step;
        at = at + 1 + usize::from(step != 0);
    }
    lexer.bump(at);
    logos::FilterResult::Skip
}

pub(super) fn is_reserved(word: &str) -> bool {
    #[rustfmt::skip]
    const RESERVED: &[&str] = &[
        "abstype", "and", "andalso", "as", "case", "datatype", "do", "else", "end", "exception",
        "fn", "fun", "functor", "handle", "if", "in", "infix", "infixr", "let", "local", "nonfix",
        "of", "op", "open", "orelse", "raise", "rec", "sig", "signature", "struct", "structure",
        "then", "type", "val", "where", "while", "with", "withtype", ":", ":>", "|", "=>", "->", "#",
    ];
    RESERVED.contains(&word)
}

/// The names in a text that need not be valid ML.
pub(in crate::cpn::ml) fn words(text: &str) -> Vec<&str> {
    let names = Kind::lexer(text).spanned().filter(|(kind, _)| *kind == Ok(Kind::Name));
    names.map(|(_, range)| &text[range]).collect()
}

/// Whether a text has only spaces and comments.
pub(in crate::cpn::ml) fn is_blank(text: &str) -> bool {
    Kind::lexer(text).next().is_none()
}

pub(super) fn integer(literal: &str) -> Option<i64> {
    let signed = literal.replace('~', "-");
    let radix = if signed.contains('x') { 16 } else { 10 };
    i64::from_str_radix(&signed.replace("0x", ""), radix).ok()
}

/// The text of a literal in double quotes, unless it has a wrong escape.
pub(super) fn unquoted(literal: &str) -> Option<String> {
    let mut text = String::new();
    let mut characters = literal[1..literal.len() - 1].chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            text.push(character);
            continue;
        }
        let code = match characters.next()? {
            'a' => 7,
            'b' => 8,
            't' => 9,
            'n' => 10,
            'v' => 11,
            'f' => 12,
            'r' => 13,
            '"' => b'"',
            '\\' => b'\\',
            '^' => u8::try_from(characters.next()?).ok()?.checked_sub(64)?,
            'u' => u8::from_str_radix(&String::from_iter(characters.by_ref().take(4)), 16).ok()?,
            // A gap stands for nothing, and ends at the next backslash.
            gap if gap.is_whitespace() => {
                characters.find(|end| *end == '\\');
                continue;
            }
            digit => format!("{digit}{}{}", characters.next()?, characters.next()?).parse().ok()?,
        };
        text.push(char::from(code));
    }
    Some(text)
}
