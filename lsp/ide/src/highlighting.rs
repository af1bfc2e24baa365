//! Semantic tokens: what each word is.

use sema::{BuiltInKind, DefKind, Program, Target};
use syntax::{Kind, Span};

/// What a word is, which chooses its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Keyword,
    Comment,
    /// A string literal.
    Text,
    Number,
    Variable,
    BuiltIn(BuiltInKind),
    Definition(DefKind),
}

/// A word, or one line of a longer token, with its role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Highlight {
    pub span: Span,
    pub role: Role,
    pub is_declaration: bool,
}

#[rustfmt::skip]
const SOFT_KEYWORDS: [&str; 22] = [
    "with", "and", "index", "product", "record", "union", "subset", "by", "where", "capacity", "priority",
    "assuming", "weak", "strong", "count", "sum", "place", "cluster", "total", "set", "map", "to",
];

/// The highlights of the root file.
/// In order. None spans two lines.
pub fn highlighting(program: &Program) -> Vec<Highlight> {
    let root = program.file(program.root);
    let mut all = Vec::new();
    for token in root.tree.all_tokens() {
        let text = root.text(token.span);
        let target = root
            .reference_at(token.span.start)
            .filter(|found| found.span == token.span)
            .map(|found| found.target);
        let (role, declared) = match (target, token.kind) {
            (Some(Target::Definition(id)), _) => (
                Role::Definition(program.definition(id).kind),
                Some(program.location(id)).filter(|at| at.file == root.id).map(|at| at.span),
            ),
            (Some(Target::Local(number)), _) => (Role::Variable, Some(root.local(number).1)),
            (Some(Target::Builtin(built_in)), _) => (Role::BuiltIn(built_in.kind), None),
            (_, Kind::LineComment | Kind::BlockComment) => (Role::Comment, None),
            (_, Kind::Str) => (Role::Text, None),
            (_, Kind::Int | Kind::Real) => (Role::Number, None),
            (_, Kind::Name) if SOFT_KEYWORDS.contains(&text) || text == "none" => {
                (Role::Keyword, None)
            }
            (_, kind)
                if !matches!(kind, Kind::Name | Kind::Invalid)
                    && text.starts_with(char::is_alphabetic) =>
            {
                (Role::Keyword, None)
            }
            _ => continue,
        };
        let mut start = token.span.start;
        for line in text.split_inclusive(['\n', '\r']) {
            let span = Span::new(start, start + line.trim_end_matches(['\n', '\r']).len() as u32);
            if span.start < span.end {
                all.push(Highlight { span, role, is_declaration: declared == Some(token.span) });
            }
            start += line.len() as u32;
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[test]
    fn the_words_for_state_are_not_reserved() {
        let text = "var step: bool = any; set place set: int; initially 1 not in set;
            transition fire { assert step; step := false; } scenario var { fire fire; }";
        let program = &Fixture::new(text).model.program;
        let words = super::highlighting(program)
            .into_iter()
            .filter(|found| found.role == super::Role::Keyword);
        assert_eq!(
            Vec::from_iter(words.map(|found| &text[found.span.range()])).join(" "),
            "var set place initially not in transition assert false scenario fire"
        );
    }

    #[test]
    fn the_words_for_time_are_not_reserved() {
        let text = "val rate = 1e-3; transition weight rate rate {} transition u { weight 0.5; }
            measure measure: probability(F deadlock);";
        let program = &Fixture::new(text).model.program;
        let words = super::highlighting(program)
            .into_iter()
            .filter(|found| matches!(found.role, super::Role::Keyword | super::Role::Number));
        assert_eq!(
            Vec::from_iter(words.map(|found| &text[found.span.range()])).join(" "),
            "val 1e-3 transition rate transition weight 0.5 measure F"
        );
    }

    #[test]
    fn a_word_is_a_keyword_only_where_it_is_one() {
        let fixture = Fixture::new("place take capacity 1; /* a\nb */ ltl G: G #take > 0;");
        let program = &fixture.model.program;
        let words = super::highlighting(program).into_iter().map(|found| {
            format!("{}={:?}", program.file(program.root).text(found.span), found.role)
        });
        let expected = "place=Keyword take=Definition(Place) capacity=Keyword 1=Number /* a=Comment b */=Comment ltl=Keyword \
            G=Definition(Property) G=Keyword take=Definition(Place) 0=Number";
        assert_eq!(Vec::from_iter(words).join(" "), expected);
    }
}
