//! Completion. A made-up name is put at the cursor, and the checker says what could stand there.

use std::sync::Arc;

use sema::{BuiltInKind, Candidate, DefKind, Meant, Program};
use syntax::ast::{Declaration, DeclarationKind};
use syntax::{Keyword, Kind, Span, Token, Tree, spelling};

use crate::Markup;
use crate::hover::{built_in_heading, documentation};

/// No keyword is near it, so it is never taken for a misspelling.
const STAND_IN: &str = "qzxqzxqzx";
/// Of more names than this, only the likeliest are offered.
const MOST_NAMES: usize = 100;

/// What can be written at the cursor.
pub struct Completions {
    /// The text that an item replaces.
    pub span: Span,
    pub items: Vec<Item>,
    /// Whether names were left out, so that the editor must ask again as the user types.
    pub is_incomplete: bool,
}

/// What an item stands for, which chooses its icon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ItemKind {
    Definition(DefKind),
    Variable,
    Function,
    Keyword,
    File,
    Folder,
}

/// One entry of the list that the editor offers.
#[derive(Clone, Debug)]
pub struct Item {
    /// Also what is inserted, unless there is a snippet and the editor takes it.
    pub label: String,
    pub kind: ItemKind,
    /// Its type or heading.
    pub detail: Option<String>,
    pub documentation: Option<String>,
    /// What to insert, with tab stops as in `${1:name}`.
    pub snippet: Option<String>,
    /// Lower comes first.
    pub rank: u8,
}

type Snippets = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
const MEMBERS: Snippets = &[
    ("place", "place ${1:Name}: ${2:Colours};"),
    ("transition", "transition ${1:name}(${2}) {\n\ttake ${3};\n\tgive ${0};\n}"),
    ("val", "val ${1:name} = ${0};"),
    ("fun", "fun ${1:name}(${2}): ${3:bool} = ${0};"),
    ("op", "op ${1:name}(${2}): ${3:bool} {\n\t${1:name}(${4}) = ${0};\n}"),
    ("instance", "instance ${1:name} = ${0};"),
    ("sync", "sync ${1:name} = ${0};"),
    ("invariant", "invariant ${1:name}: ${0};"),
    ("reachable", "reachable ${1:name}: ${0};"),
    ("bound", "bound ${1:name}: ${0};"),
    ("ctl", "ctl ${1:name}: AG EF ${0};"),
    ("ltl", "ltl ${1:name}: G (${2} => F ${0});"),
];
#[rustfmt::skip]
const GLOBALS: Snippets = &[
    ("import", "import \"${0}\";"),
    ("param", "param ${1:N} = ${0};"),
    ("colset", "colset ${1:Name} = ${0};"),
    ("sort", "sort ${1:Name} = ${0};"),
    ("module", "module ${1:Name}(${2}) {\n\t${0}\n}"),
    ("hints", "hints {\n\t${0}\n}"),
];
const CLAUSES: Snippets = &[
    ("take", "take ${0};"),
    ("give", "give ${0};"),
    ("when", "when ${0};"),
    ("read", "read ${0};"),
    ("unless", "unless ${0};"),
    ("priority", "priority ${0};"),
];
const HINTS: Snippets = &[
    ("order", "order ${1} > ${0};"),
    ("cluster", "cluster ${1:name} { ${0} }"),
    ("unfold", "unfold ${1:Type}: ${0:total};"),
];
#[rustfmt::skip]
const COLOUR_SETS: Snippets = &[
    ("with", "with ${1:a} | ${0:b}"), ("index", "index ${1:id} with 1..${0:N}"), ("product", "product ${1} * ${0}"),
    ("record", "record ${1:field}: ${0}"), ("union", "union ${1:Tag}: ${2} + ${0}"), ("subset", "subset ${1} by ${0}"),
];
#[rustfmt::skip]
const EXPRESSIONS: Snippets = &[
    ("if", "if ${1} then ${2} else ${0}"), ("let", "let ${1:x} = ${2} in ${0}"), ("match", "match ${1} {\n\t${2} => ${0},\n}"),
    ("forall", "forall ${1:x} in ${2}: ${0}"), ("exists", "exists ${1:x} in ${2}: ${0}"),
    ("count", "count(${1:x} in ${2}: ${0})"), ("sum", "sum(${1:x} in ${2}: ${0})"), ("true", "true"), ("false", "false"),
];
const CTL: Snippets =
    &[("AG", "AG "), ("AF", "AF "), ("AX", "AX "), ("EG", "EG "), ("EF", "EF "), ("EX", "EX ")];
const LTL: Snippets =
    &[("G", "G "), ("F", "F "), ("X", "X "), ("O", "O "), ("H", "H "), ("Y", "Y ")];

fn keywords(snippets: Snippets) -> impl Iterator<Item = Item> {
    let item = |(label, snippet): &(&str, &str)| Item {
        snippet: Some(snippet.to_string()),
        ..Item::plain(label.to_string(), ItemKind::Keyword, 4)
    };
    snippets.iter().map(item)
}

impl Item {
    fn plain(label: String, kind: ItemKind, rank: u8) -> Item {
        Item { label, kind, detail: None, documentation: None, snippet: None, rank }
    }
}

/// The names, keywords or import paths that fit at an offset of the root file.
/// `list` gives the entries of a folder, relative to the root file's, with `/` after those that are folders.
pub fn completions(
    program: &Program,
    offset: u32,
    markup: Markup,
    list: &dyn Fn(&str) -> Vec<String>,
) -> Completions {
    let tree = &program.file(program.root).tree;
    let nothing =
        Completions { span: Span::new(offset, offset), items: Vec::new(), is_incomplete: false };
    let is_in_comment = |comment: &Token| {
        comment.span.start < offset
            && offset < comment.span.end + u32::from(comment.kind == Kind::LineComment)
    };
    if tree.comments.iter().any(is_in_comment) {
        return nothing;
    }
    if let Some((span, items)) = import_paths(tree, offset, list) {
        return Completions { span, items, ..nothing };
    }
    let current =
        tree.tokens.iter().find(|token| token.span.start < offset && offset <= token.span.end);
    let typed = match current.map(|token| (token, token.kind)) {
        Some((_, Kind::Int)) => return nothing,
        Some((token, Kind::Str)) if offset < token.span.end => return nothing,
        Some((token, kind))
            if kind.is_name() || tree.text[token.span.range()].starts_with(char::is_alphabetic) =>
        {
            token.span
        }
        _ => nothing.span,
    };
    let probed = Arc::new(Tree::parse(format!(
        "{}{STAND_IN}{}",
        &tree.text[..typed.start as usize],
        &tree.text[typed.end as usize..]
    )));
    let at = probed.tokens.partition_point(|token| token.span.start < typed.start);
    let statement = probed.tokens[..at].iter().rev().find_map(|token| {
        if let Kind::Keyword(keyword) = token.kind { Some(keyword) } else { None }
    });
    let kind_before = |back: usize| at.checked_sub(back).map(|before| probed.tokens[before].kind);
    let begins_statement =
        matches!(kind_before(1), None | Some(Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace));
    let mut items = Vec::new();
    let mut is_incomplete = false;
    match program.opening(&probed, typed.start + 1) {
        Some(mut opening) => {
            is_incomplete = opening.candidates.len() > MOST_NAMES;
            if is_incomplete {
                let begun = &tree.text[typed.start as usize..offset as usize];
                keep_likeliest(&mut opening.candidates, program, begun);
            }
            let is_called = tree.text[typed.end as usize..].starts_with('(');
            let is_arc = !opening.is_expression
                && matches!(statement, Some(Keyword::Take | Keyword::Give | Keyword::Read));
            for candidate in &opening.candidates {
                items.push(item(program, candidate, is_called, is_arc, markup));
            }
            if opening.is_expression {
                items.extend(keywords(EXPRESSIONS));
                match statement {
                    Some(Keyword::Ctl) => items.extend(keywords(CTL)),
                    Some(Keyword::Ltl) => items.extend(keywords(LTL)),
                    _ => {}
                }
            }
            if kind_before(3) == Some(Kind::Keyword(Keyword::Colset)) {
                items.extend(keywords(COLOUR_SETS));
            }
        }
        None if begins_statement => {
            for snippets in statements(&probed.declarations, typed.start, &[MEMBERS, GLOBALS]) {
                items.extend(keywords(snippets));
            }
        }
        None => {}
    }
    Completions { span: typed, items, is_incomplete }
}

/// Keeps names that have the typed letters in order: first those that begin with them, have the
/// expected type, and are declared near.
fn keep_likeliest(candidates: &mut Vec<Candidate>, program: &Program, typed: &str) {
    let typed = typed.trim_matches('\'').to_lowercase();
    candidates.retain(|candidate| {
        let mut letters = candidate.name.chars().flat_map(char::to_lowercase);
        typed.chars().all(|wanted| letters.any(|letter| letter == wanted))
    });
    candidates.sort_by_cached_key(|candidate| {
        let is_imported =
            matches!(candidate.meaning, Meant::Definition(id) if id.file != program.root);
        let begins = typed.is_empty() || candidate.name.to_lowercase().starts_with(&typed);
        (!begins, !candidate.fits, is_imported)
    });
    candidates.truncate(MOST_NAMES);
}

/// The statements that may begin at `offset`, given those that may outside all declarations.
fn statements(
    declarations: &[Declaration],
    offset: u32,
    outside: &'static [Snippets],
) -> &'static [Snippets] {
    match declarations
        .iter()
        .find(|found| found.name.span.end <= offset && offset < found.span.end)
        .map(|found| &found.kind)
    {
        None => outside,
        Some(DeclarationKind::Module { declarations, .. }) => {
            statements(declarations, offset, &[MEMBERS])
        }
        Some(DeclarationKind::Transition { .. }) => &[CLAUSES],
        Some(DeclarationKind::Hints(_)) => &[HINTS],
        Some(_) => &[],
    }
}

fn item(
    program: &Program,
    candidate: &Candidate,
    is_called: bool,
    is_arc: bool,
    markup: Markup,
) -> Item {
    let label = spelling(&candidate.name);
    let escaped = label.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}");
    let call = |arguments: usize| {
        (!is_called).then(|| format!("{escaped}({})", if arguments == 0 { "" } else { "${0}" }))
    };
    let (kind, detail, documentation, snippet, rank) = match &candidate.meaning {
        Meant::Local(ty) => (ItemKind::Variable, ty.clone(), None, None, 1),
        Meant::BuiltIn(built_in) => {
            let snippet = call(1).filter(|_| built_in.kind == BuiltInKind::Function);
            (
                ItemKind::Function,
                built_in_heading(built_in),
                Some(built_in.summary.into()),
                snippet,
                3,
            )
        }
        Meant::Definition(id) => {
            let kind = program.definition(*id).kind;
            let arguments = program.parameters(*id).len();
            let has_brackets = match kind {
                DefKind::Fun => true,
                DefKind::Op | DefKind::Constructor | DefKind::Module => arguments > 0,
                DefKind::Place | DefKind::PlaceParameter => {
                    is_arc && program.type_of(*id).is_some()
                }
                _ => false,
            };
            (
                ItemKind::Definition(kind),
                program.heading(*id),
                documentation(program, *id, markup),
                call(arguments).filter(|_| has_brackets),
                2,
            )
        }
    };
    Item {
        label,
        kind,
        detail: Some(detail),
        documentation,
        snippet,
        rank: if candidate.fits { 0 } else { rank },
    }
}

fn import_paths(
    tree: &Tree,
    offset: u32,
    list: &dyn Fn(&str) -> Vec<String>,
) -> Option<(Span, Vec<Item>)> {
    let line = tree.text[..offset as usize].rsplit(['\n', ';']).next()?;
    let typed = line
        .trim_start()
        .strip_prefix("import")?
        .trim_start()
        .strip_prefix('"')
        .filter(|typed| !typed.contains('"'))?;
    let (folder, name) = typed.rsplit_once('/').unwrap_or(("", typed));
    let item = |entry: String| {
        let kind = if entry.ends_with('/') { ItemKind::Folder } else { ItemKind::File };
        Item::plain(entry, kind, 0)
    };
    Some((
        Span::new(offset - name.len() as u32, offset),
        list(folder).into_iter().map(item).collect(),
    ))
}

#[cfg(test)]
mod tests {
    use crate::Markup;
    use crate::fixture::Fixture;

    const NET: &str = "colset E = with red | green; colset R = record hue: E * n: int; place P: E; place Q; val k = 1;
        module M { place In; transition go {} } instance m = M;\n";

    /// The items of the best rank.
    #[test]
    fn a_long_list_is_cut_to_what_matches_the_typed_letters() {
        let places = String::from_iter((0..300).map(|n| format!("place P{n};")));
        let complete = |typed: &str| {
            let fixture = Fixture::new(&format!("{places} transition t {{ take {typed}$0; }}"));
            let found =
                super::completions(&fixture.model.program, fixture.offset, Markup::Plain, &|_| {
                    Vec::new()
                });
            assert!(found.is_incomplete);
            Vec::from_iter(found.items.into_iter().map(|item| item.label))
        };
        assert_eq!(complete("P").len(), super::MOST_NAMES);
        assert_eq!(complete("p99"), ["P99", "P199", "P299"]);
    }

    #[track_caller]
    fn check(text: &str, expected: &str) {
        let fixture = Fixture::new(&format!("import \"net.tess\";\n{text}\n//- net.tess\n{NET}"));
        let super::Completions { items, .. } =
            super::completions(&fixture.model.program, fixture.offset, Markup::Plain, &|folder| {
                vec![format!("{folder}x.tess")]
            });
        let best = items.iter().map(|item| item.rank).min();
        assert_eq!(
            Vec::from_iter(
                items.iter().filter(|item| Some(item.rank) == best).map(|item| item.label.as_str())
            )
            .join(" "),
            expected
        );
    }

    #[test]
    fn by_context() {
        check("transition t {\n take $0\n give Q;\n}", "P Q m");
        check("transition t { take m.$0", "In");
        check("invariant i: enabled(m.g$0);", "go");
        check("invariant i: #$0", "P Q m");
        check("place X: $0;", "E R");
        check("instance n = $0", "M");
        check("transition t { take Q; $0 }", "take give when read unless priority");
        check("hints { or$0 }", "order cluster unfold");
        check("import \"lib/$0", "libx.tess");
        check("place N$0", "");
        check("// ta$0", "");
    }

    #[test]
    fn by_type() {
        check("transition t(x: E, y: int) { give P($0); }", "red green x");
        check("fun f(r: R) = r.$0", "hue n");
        check("val r: R = {hue = red, $0};", "hue n");
        check("val r: R = {$0};", "hue n");
        check("fun f(e: E) = match e { red => 1, $0 };", "red green");
        check("fun f(e: E) = e == gr$0", "red green e");
    }
}
