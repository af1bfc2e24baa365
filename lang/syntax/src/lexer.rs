//! The tokens of the language, and the text inside quotes.

use logos::{Lexer, Logos};

use crate::keywords::may_precede_name;
use crate::{Keyword, Span};

/// A word, literal, sign or comment, and where it stands in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// What a token is to the grammar.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
#[rustfmt::skip]
pub enum Kind {
    #[regex(r"[a-zA-Z_]|[^\x00-\x7f\s\u{feff}\u{200b}]", word)] Name,
    #[token("'", |lexer| quoted(lexer, '\''))] QuotedName,
    #[token("\"", |lexer| quoted(lexer, '"'))] Str,
    #[regex(r"[0-9][0-9_]*")] Int,
    #[token("//", line_comment)] LineComment,
    #[token("/*", block_comment)] BlockComment,

    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("=")] Assign,
    #[token("|")] Bar,
    #[token("#")] Hash,
    #[token("!")] Bang,
    #[token("~")] Tilde,
    #[token("^")] Caret,
    #[token("`")] Backtick,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("++")] PlusPlus,
    #[token("--")] MinusMinus,
    #[token("::")] ColonColon,
    #[token("^^")] CaretCaret,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,
    #[token("&&")] And,
    #[token("||")] Or,
    #[token("=>")] Arrow,
    #[token("<=>")] Iff,
    #[token(":=")] Becomes,
    #[token("~>")] LeadsTo,
    /// The `'` of `x' = e`, which is an assignment as TLA+ writes it.
    Prime,

    // The rest are names that `context` tells apart.
    Underscore, True, False, If, Then, Else, Let, In, Match, For, Forall, Exists,
    /// The `in` that ends the definition of a `let`.
    LetIn,
    /// A word that begins a statement.
    Keyword(Keyword),
    TemporalPrefix,
    TemporalInfix,
    /// The `A` or `E` of `A[p U q]`.
    PathQuantifier,
    /// The `not` of `not in`.
    NotIn,
    /// The `set` of `set{…}`.
    SetOf,
    /// The `map` of `map{…}`.
    MapOf,
    Invalid,
    End,
    /// A number with a fraction or an exponent.
    Real,
    /// The `rate` or `weight` in the head of a transition or a `sync`.
    Timing,
}

impl Kind {
    /// Whether this is a name, plain or in quotes, that is no keyword where it stands.
    pub fn is_name(self) -> bool {
        matches!(self, Kind::Name | Kind::QuotedName)
    }

    pub(crate) fn is_comment(self) -> bool {
        matches!(self, Kind::LineComment | Kind::BlockComment)
    }

    /// Whether this is `(`, `[` or `{`.
    pub fn opens(self) -> bool {
        matches!(self, Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace)
    }

    /// Whether this is `)`, `]` or `}`.
    pub fn closes(self) -> bool {
        matches!(self, Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace)
    }

    /// Whether an expression can end with this token.
    pub fn ends_operand(self) -> bool {
        use Kind::*;
        self.is_name()
            || self.closes()
            || matches!(self, Int | Real | Str | True | False | Underscore)
    }
}

fn word(lexer: &mut Lexer<Kind>) -> bool {
    let is_accent = |c: char| matches!(c, '\u{300}'..='\u{36f}' | '\u{93c}'..='\u{94d}');
    if !lexer.slice().starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return false;
    }
    let rest = lexer.remainder();
    let end = rest.find(|c: char| !(c.is_alphanumeric() || c == '_' || is_accent(c)));
    lexer.bump(end.unwrap_or(rest.len()));
    true
}

/// The length of the fraction and the exponent that `rest` begins with. Each needs a digit, so
/// `1..2` and `1else` have none.
fn real_ending(rest: &str) -> usize {
    let digits_after = |text: &str, leads: &[&str]| {
        let lengths = leads.iter().filter_map(|lead| {
            let digits = text.strip_prefix(lead)?;
            let others = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '_');
            digits.starts_with(|c: char| c.is_ascii_digit()).then_some(text.len() - others.len())
        });
        lengths.max().unwrap_or(0)
    };
    let fraction = digits_after(rest, &["."]);
    fraction + digits_after(&rest[fraction..], &["e", "e+", "e-", "E", "E+", "E-"])
}

/// An unclosed quote is an error of one character, so that the rest of the line still parses.
fn quoted(lexer: &mut Lexer<Kind>, quote: char) -> bool {
    let mut characters = lexer.remainder().char_indices().take_while(|(_, c)| *c != '\n');
    while let Some((at, character)) = characters.next() {
        if character == '\\' {
            characters.next();
        } else if character == quote {
            lexer.bump(at + 1);
            return unquote(lexer.slice()).is_some();
        }
    }
    false
}

fn line_comment(lexer: &mut Lexer<Kind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(['\n', '\r']).unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<Kind>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

/// The text between the quotes, unless it has an unknown escape.
pub(crate) fn unquote(literal: &str) -> Option<String> {
    let mut characters = literal.get(1..literal.len() - 1)?.chars();
    let mut text = String::new();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => match characters.next()? {
                'n' => '\n',
                't' => '\t',
                'u' => {
                    let (code, rest) = characters.as_str().strip_prefix('{')?.split_once('}')?;
                    characters = rest.chars();
                    char::from_u32(u32::from_str_radix(code, 16).ok()?)?
                }
                same @ ('\\' | '"' | '\'') => same,
                _ => return None,
            },
            plain => plain,
        });
    }
    Some(text)
}

/// Whether the token just read is followed by the `'` of `x' = e`, and not by a name in quotes.
fn is_primed(lexer: &Lexer<Kind>, kind: Kind) -> bool {
    let Some(rest) = lexer.remainder().strip_prefix('\'') else { return false };
    let rest = rest.trim_start_matches(' ');
    let is_target =
        kind == Kind::CloseBracket || (kind == Kind::Name && !may_precede_name(lexer.slice()));
    is_target && (rest.starts_with('=') || rest.starts_with(":="))
}

/// The tokens and, apart from them, the comments.
pub(crate) fn lex(text: &str) -> (Vec<Token>, Vec<Token>) {
    let mut tokens = Vec::new();
    let mut comments = Vec::new();
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        let mut kind = kind.unwrap_or(Kind::Invalid);
        let follows_dot = tokens.last().is_some_and(|last: &Token| last.kind == Kind::Dot);
        if kind == Kind::Int
            && !follows_dot
            && let length @ 1.. = real_ending(lexer.remainder())
        {
            lexer.bump(length);
            kind = Kind::Real;
        }
        let span = Span::new(lexer.span().start as u32, lexer.span().end as u32);
        let all = if kind.is_comment() { &mut comments } else { &mut tokens };
        all.push(Token { kind, span });
        if is_primed(&lexer, kind) {
            lexer.bump(1);
            tokens.push(Token { kind: Kind::Prime, span: Span::new(span.end, span.end + 1) });
        }
    }
    tokens.push(Token { kind: Kind::End, span: Span::new(text.len() as u32, text.len() as u32) });
    (tokens, comments)
}
