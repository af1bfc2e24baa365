//! Turns the parser's terse problems into messages, one for each statement.

use crate::grammar::MAX_NESTING;
use crate::habits::{self, Habit};
use crate::keywords::is_reserved;
use crate::{Kind, MAX_FILE_BYTES, Span, Token};

/// A mistake in the text, worded for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub code: &'static str,
    pub message: String,
    pub span: Span,
    pub help: Option<String>,
    /// Text that mends the error when put in place of `span`. [`crate::Tree::mended`] knows more.
    pub replacement: Option<&'static str>,
    /// The statement that the error spoils. Other findings there would only be its echoes.
    pub statement: Span,
}

/// A mistake as the parser notes it, before it is worded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Problem {
    /// A position in the tokens.
    pub at: usize,
    pub trouble: Trouble,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Trouble {
    Expected(&'static str),
    /// The named punctuation is missing.
    Missing(&'static str),
    /// No statement of the named kind begins here.
    Stray(&'static str),
    Misspelt(&'static str),
    /// So many tokens are another language's spelling.
    Habit(usize, Habit),
    Invalid,
    NumberTooLarge,
    TooDeep,
    FileTooLarge,
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'c>(word: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let lower = word.to_lowercase();
    let length = word.chars().count();
    if length > 200 {
        return None;
    }
    let allowed = if length < 3 { 0 } else { (length / 3).min(4) };
    let near = |candidate: &&str| *candidate != word && candidate.len().abs_diff(word.len()) <= 8;
    let distance =
        |candidate: &'c str| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate);
    let best = candidates.into_iter().filter(near).map(distance).min();
    best.filter(|(distance, _)| *distance <= allowed).map(|(_, candidate)| candidate)
}

/// Words the first problem of each statement, every misspelt keyword, and the habits of other
/// languages that no other mistake comes before.
pub(crate) fn report(text: &str, tokens: &[Token], mut problems: Vec<Problem>) -> Vec<SyntaxError> {
    let is_misspelt = |problem: &Problem| matches!(problem.trouble, Trouble::Misspelt(_));
    let is_habit = |problem: &Problem| matches!(problem.trouble, Trouble::Habit(..));
    // A misspelt keyword opens a statement, so it comes after what spoils the statement before.
    problems.sort_by_key(|problem| (problem.at, is_misspelt(problem), is_habit(problem)));
    let mut errors: Vec<SyntaxError> = Vec::new();
    let mut resume = 0;
    let mut is_understood = false;
    for problem in problems {
        if problem.at < resume && !is_misspelt(&problem) {
            if let Some(last) = errors.last().filter(|_| is_understood && is_habit(&problem)) {
                errors.push(describe(text, tokens, problem.at, problem.trouble, last.statement));
            } else {
                is_understood = false;
            }
            continue;
        }
        is_understood = is_habit(&problem);
        let at = problem.at.min(tokens.len() - 1);
        let is_keyword = |token: &Token| matches!(token.kind, Kind::Keyword(_));
        let own = matches!(problem.trouble, Trouble::Misspelt(_) | Trouble::Stray(_))
            || (is_habit(&problem) && is_keyword(&tokens[at]));
        let ends =
            |token: &Token| is_keyword(token) || matches!(token.kind, Kind::Semicolon | Kind::End);
        let first = if own { at } else { tokens[..at].iter().rposition(ends).unwrap_or(0) };
        let search_from = (at + usize::from(own)).min(tokens.len() - 1);
        let last = search_from + tokens[search_from..].iter().position(ends).unwrap_or(0);
        resume = last + 1;
        let statement = Span::new(tokens[first].span.end, tokens[last].span.start);
        errors.push(describe(text, tokens, at, problem.trouble, statement));
    }
    errors
}

fn describe(
    text: &str,
    tokens: &[Token],
    at: usize,
    trouble: Trouble,
    statement: Span,
) -> SyntaxError {
    let token = tokens[at];
    let word = &text[token.span.range()];
    let found = match token.kind {
        Kind::End => "the end of the text".into(),
        Kind::Str => "a string".into(),
        _ => format!("`{}`", word.chars().take(40).collect::<String>()),
    };
    let error = |code, message, help: Option<&str>| SyntaxError {
        code,
        message,
        span: token.span,
        help: help.map(String::from),
        replacement: None,
        statement,
    };
    match trouble {
        Trouble::Habit(length, habit) => {
            habits::describe(text, &tokens[at..at + length], habit, statement)
        }
        _ if token.kind == Kind::Invalid => {
            let (message, help) = invalid(word);
            let first = word.chars().next().map_or(0, char::len_utf8) as u32;
            let span = Span::new(token.span.start, token.span.start + first);
            SyntaxError { span, ..error("E0101", message, help) }
        }
        Trouble::Expected(what) | Trouble::Missing(what) | Trouble::Stray(what) => {
            let shown =
                if let Trouble::Missing(_) = trouble { format!("`{what}`") } else { what.into() };
            let is_type = matches!(word, "int" | "bool");
            let advice = advice(word).filter(|_| !is_type || matches!(trouble, Trouble::Stray(_)));
            let mut error = error("E0102", format!("expected {shown}, found {found}"), advice);
            if is_reserved(word) && what == "a name" {
                error.help =
                    Some(format!("`{word}` is reserved; write '{word}' to use it as a name"));
            }
            // What is missing belongs at the end of the line before, not at the next statement.
            let end = at.checked_sub(1).map_or(0, |previous| tokens[previous].span.end);
            let gap = &text[end as usize..token.span.start as usize];
            let is_cut_short = gap.contains('\n') || token.kind == Kind::End;
            if at > 0 && is_cut_short && !matches!(trouble, Trouble::Stray(_)) {
                error.span = Span::new(end, end);
                error.replacement = matches!(trouble, Trouble::Missing(_)).then_some(what);
            }
            error
        }
        Trouble::Misspelt(meant) => SyntaxError {
            help: Some(format!("did you mean `{meant}`?")),
            replacement: Some(meant),
            ..error("E0103", format!("{found} is not a keyword"), None)
        },
        Trouble::NumberTooLarge | Trouble::Invalid => {
            error("E0104", "this number does not fit in 64 bits".into(), None)
        }
        Trouble::TooDeep => error(
            "E0105",
            format!("this is nested more than {MAX_NESTING} levels deep"),
            Some("name some of its parts with `val` or `fun`"),
        ),
        Trouble::FileTooLarge => {
            error("E0106", format!("the file is larger than {} MB", MAX_FILE_BYTES >> 20), None)
        }
    }
}

fn invalid(word: &str) -> (String, Option<&'static str>) {
    match word.chars().next().unwrap_or(' ') {
        '/' => ("this comment is never closed".into(), Some("end it with `*/`")),
        '"' | '\'' if word.len() > 1 => (
            "this text has an unknown escape".into(),
            Some(r#"the escapes are \\, \", \', \n, \t and \u{…}"#),
        ),
        quote @ ('"' | '\'') => (format!("this {quote} is not closed on its line"), None),
        quote @ ('“' | '”' | '„' | '‘' | '’') => (
            format!("`{quote}` is a curly quote"),
            Some("use a straight \" for a string or ' for a name, and ` for a number of tokens"),
        ),
        dash @ ('–' | '—' | '−') => {
            (format!("`{dash}` is not a minus sign"), Some("use `-`"))
        }
        '\\' => ("`\\` is not an operator".into(), Some("write `-` for the difference of sets")),
        other if other.is_control() => {
            (format!("unexpected character U+{:04X}", u32::from(other)), None)
        }
        other => (format!("unexpected character `{other}` (U+{:04X})", u32::from(other)), None),
    }
}

/// For words from CPN Tools or other languages that have no single spelling in Tessera.
fn advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "var" => "a `var` stands outside transitions, and a transition's variables in its brackets",
        "timed" => "Tessera checks untimed nets; remove `timed` to check this one without time",
        "'" | ":=" => "an assignment is a clause of its own: `x := e;`",
        "VARIABLE" | "VARIABLES" | "int" | "bool" | "byte" | "chan" => {
            "state is declared as in `var x: int = 0;`"
        }
        "CONSTANT" | "CONSTANTS" | "const" => "a constant is declared as in `param N = 3;`",
        "and" | "andalso" => "write `&&`",
        "or" | "orelse" => "write `||`",
        "div" => "write `/`",
        "mod" => "write `%`",
        _ => return None,
    })
}
