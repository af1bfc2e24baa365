//! What users of TLA+, Promela, CPN ML and C-like languages type.
//!
//! Such text is read as what it means, so the rest of the statement still parses, and it gets one
//! error that holds the Tessera spelling. None of it can be part of a sound text.

use crate::errors::{Problem, Trouble};
use crate::grammar::is_operator;
use crate::keywords::Vocabulary;
use crate::{Keyword, Kind, Span, SyntaxError, Token, Tree};

const CODE: &str = "E0107";

/// How some tokens are written in Tessera.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Habit {
    /// As this text. A space at either end is left out where there is one already.
    Spelt(&'static str),
    /// As [`rewritten`] makes of them.
    Rewritten,
}

impl Problem {
    /// The `length` tokens from `at` on are spelt `spelling` in Tessera.
    pub(crate) fn spelt(at: usize, length: usize, spelling: &'static str) -> Problem {
        Problem { at, trouble: Trouble::Habit(length, Habit::Spelt(spelling)) }
    }
}

/// A sign stands before any that it begins with.
#[rustfmt::skip]
const SIGNS: &[(&str, Kind, &str)] = &[
    ("/\\", Kind::And, "&&"), ("&", Kind::And, "&&"), ("∧", Kind::And, "&&"),
    ("\\/", Kind::Or, "||"), ("∨", Kind::Or, "||"), ("¬", Kind::Bang, "!"),
    ("===", Kind::Equal, "=="), ("!==", Kind::NotEqual, "!="), ("/=", Kind::NotEqual, "!="),
    ("~=", Kind::NotEqual, "!="), ("≠", Kind::NotEqual, "!="), ("=<", Kind::LessOrEqual, "<="),
    ("≤", Kind::LessOrEqual, "<="), ("≥", Kind::GreaterOrEqual, ">="), ("<->", Kind::Iff, "<=>"),
    ("->", Kind::Arrow, "=>"), ("==>", Kind::Arrow, "=>"), ("→", Kind::Arrow, "=>"),
    ("\\in", Kind::In, " in "), ("∈", Kind::In, " in "), ("\\notin", Kind::NotIn, " not in "),
    ("\\A", Kind::Forall, " forall "), ("∀", Kind::Forall, " forall "),
    ("\\E", Kind::Exists, " exists "), ("∃", Kind::Exists, " exists "),
    ("\\union", Kind::Plus, "+"), ("\\cup", Kind::Plus, "+"), ("\\intersect", Kind::Star, "*"),
    ("\\cap", Kind::Star, "*"), ("\\subseteq", Kind::LessOrEqual, "<="),
    ("\\o", Kind::CaretCaret, "^^"), ("\\div", Kind::Slash, "/"),
    // Whether this means `!=` or `F` depends on where it stands.
    ("<>", Kind::NotEqual, ""),
];

/// Makes one token of each sign that another language has.
pub(crate) fn join_signs(
    text: &str,
    tokens: Vec<Token>,
    problems: &mut Vec<Problem>,
) -> Vec<Token> {
    let mut joined = Vec::with_capacity(tokens.len());
    let mut rest = &tokens[..];
    while let Some(first) = rest.first() {
        let Some((length, kind, spelling)) = sign(text, rest) else {
            joined.push(*first);
            rest = &rest[1..];
            continue;
        };
        if !spelling.is_empty() {
            problems.push(Problem::spelt(joined.len(), 1, spelling));
        }
        joined.push(Token { kind, span: first.span.to(rest[length - 1].span) });
        rest = &rest[length..];
    }
    joined
}

/// The sign that the tokens begin with: how many of them make it, what it means, and its spelling.
fn sign(text: &str, tokens: &[Token]) -> Option<(usize, Kind, &'static str)> {
    use Kind::{Assign, Equal, Invalid, Less, Minus, NotEqual, Slash, Tilde};
    if !matches!(tokens[0].kind, Invalid | Slash | Equal | NotEqual | Tilde | Assign | Less | Minus)
    {
        return None;
    }
    let start = tokens[0].span.start as usize;
    let mut written = SIGNS.iter().filter(|(sign, ..)| text[start..].starts_with(sign));
    written.find_map(|&(sign, kind, spelling)| {
        let ends_it = |token: &Token| token.span.end as usize == start + sign.len();
        Some((tokens.iter().take(3).position(ends_it)? + 1, kind, spelling))
    })
}

/// The operator that another language means by a word or sign between two operands.
pub(crate) fn infix(word: &str) -> Option<(Kind, &'static str)> {
    Some(match word {
        "and" | "andalso" => (Kind::And, "&&"),
        "or" | "orelse" => (Kind::Or, "||"),
        "implies" => (Kind::Arrow, "=>"),
        "div" => (Kind::Slash, "/"),
        "mod" => (Kind::Percent, "%"),
        "#" | "<>" => (Kind::NotEqual, "!="),
        _ => return None,
    })
}

/// The word of a vocabulary that is meant by one which begins such a statement elsewhere.
pub(crate) fn statement(word: &str, vocabulary: Vocabulary) -> Option<(&'static str, Keyword)> {
    let meant = match word {
        "await" => Keyword::When,
        "assert" => Keyword::Expect,
        _ => return None,
    };
    vocabulary.iter().copied().find(|(_, keyword)| *keyword == meant)
}

/// The Tessera text for `not p`, `x++` or `x += e`.
fn rewritten(text: &str, tokens: &[Token]) -> Option<String> {
    let source = |part: &[Token]| Some(&text[part.first()?.span.to(part.last()?.span).range()]);
    let operand = |part: &[Token]| {
        let is_compound = outermost(part).any(|at| is_operator(part[at].kind));
        source(part).map(|text| if is_compound { format!("({text})") } else { text.to_owned() })
    };
    if source(&tokens[..1]) == Some("not") && !is_operator(tokens.get(1)?.kind) {
        return Some(format!("!{}", operand(&tokens[1..])?));
    }
    let at = outermost(tokens).find(|at| is_operator(tokens[*at].kind))?;
    let target = source(&tokens[..at])?;
    let sign = &source(&tokens[at..=at])?[..1];
    let value = if at + 1 == tokens.len() { "1".into() } else { operand(&tokens[at + 2..])? };
    Some(format!("{target} := {target} {sign} {value}"))
}

/// The positions of the tokens that stand in no bracket.
fn outermost(tokens: &[Token]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..tokens.len()).filter(move |at| {
        depth += i32::from(tokens[*at].kind.opens()) - i32::from(tokens[*at].kind.closes());
        depth == 0
    })
}

/// The error for the tokens of a habit, of which there is at least one.
pub(crate) fn describe(text: &str, tokens: &[Token], habit: Habit, statement: Span) -> SyntaxError {
    let mut span = tokens[0].span.to(tokens[tokens.len() - 1].span);
    let found = &text[span.range()];
    let (message, meant) = match habit {
        Habit::Spelt(spelling) => {
            let message = match (found, spelling.trim()) {
                (_, "set{") => "a set is written `set{…}`".into(),
                (_, ":=") => "an assignment is written with `:=`".into(),
                (_, "let") => "a transition names a value with `let`".into(),
                ("=", _) => "`=` defines, and `==` compares".into(),
                (_, "") => format!("`{found}` is not written here"),
                (_, meant) => format!("Tessera writes `{meant}` for `{found}`"),
            };
            (message, Some(spelling.trim().to_owned()))
        }
        Habit::Rewritten if &text[tokens[0].span.range()] == "not" => {
            ("Tessera writes `!` for `not`".into(), rewritten(text, tokens))
        }
        Habit::Rewritten => ("an assignment is written with `:=`".into(), rewritten(text, tokens)),
    };
    let mut replacement = None;
    if let Habit::Spelt(mut spelling) = habit {
        let before = &text[..span.start as usize];
        if before.ends_with(|last: char| last.is_whitespace() || last == '(') {
            spelling = spelling.trim_start();
        }
        if text[span.end as usize..].starts_with(char::is_whitespace) {
            spelling = spelling.trim_end();
        }
        // What is left out takes a space with it.
        span.end += u32::from(spelling.is_empty() && text[span.end as usize..].starts_with(' '));
        replacement = Some(spelling);
    }
    let help = meant.map(|meant| match meant.as_str() {
        "" => "leave it out".into(),
        _ => format!("write `{meant}`"),
    });
    SyntaxError { code: CODE, message, span, help, replacement, statement }
}

impl Tree {
    /// The text that mends one of [`Tree::errors`] when put in place of its span, if that is known.
    pub fn mended(&self, error: &SyntaxError) -> Option<String> {
        if error.replacement.is_some() || error.code != CODE {
            return error.replacement.map(String::from);
        }
        let position = |offset| self.tokens.partition_point(|token| token.span.start < offset);
        let tokens = &self.tokens[position(error.span.start)..position(error.span.end)];
        rewritten(&self.text, Some(tokens).filter(|tokens| !tokens.is_empty())?)
    }
}
