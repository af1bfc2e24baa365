//! Completion. A made-up name is put at the cursor, and the checker says what could stand there.

use std::sync::Arc;

use sema::{BuiltInKind, Candidate, DefKind, Meant, Program};
use syntax::{Kind, Span, Token, Tree, spelling};

use crate::Markup;
use crate::hover::{built_in_heading, documentation};
use crate::snippets::{CLAUSES, Snippets};
use crate::surroundings::{Context, Usage};

/// No keyword is near it, so it is never taken for a misspelling.
const STAND_IN: &str = "qzxqzxqzx";
/// Of more names than this, only the likeliest are offered.
const MOST_NAMES: usize = 100;
const KEYWORD_RANK: u8 = 4;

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

fn keywords(snippets: Snippets) -> impl Iterator<Item = Item> {
    let item = |(label, snippet): &(&str, &str)| Item {
        snippet: Some(snippet.to_string()),
        ..Item::plain(label.to_string(), ItemKind::Keyword, KEYWORD_RANK)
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
        Some((_, Kind::Int | Kind::Real)) => return nothing,
        Some((token, Kind::Str)) if offset < token.span.end => return nothing,
        Some((token, kind))
            if kind.is_name() || tree.text[token.span.range()].starts_with(char::is_alphabetic) =>
        {
            token.span
        }
        _ => nothing.span,
    };
    let with = |word: &str| {
        let before = &tree.text[..typed.start as usize];
        Arc::new(Tree::parse(format!("{before}{word}{}", &tree.text[typed.end as usize..])))
    };
    let probed = with(STAND_IN);
    let context = Context::at(&probed, typed.start);
    let mut opening = program.opening(&probed, typed.start + 1);
    let mut items =
        Vec::from_iter(context.keywords(opening.as_ref()).into_iter().flat_map(keywords));
    let mut usage = context.usage(opening.as_ref(), &tree.text[typed.end as usize..]);
    if opening.is_none() && context.statements().contains(&CLAUSES) {
        opening = program.opening(&with(&format!("{STAND_IN} := 0;")), typed.start + 1);
        usage = Usage::Target;
    }
    let mut candidates = opening.map_or(Vec::new(), |opening| opening.candidates);
    candidates.retain(|candidate| context.allows(program, candidate, usage));
    drop_repeated_built_ins(&mut candidates, &items, usage);
    let is_incomplete = candidates.len() > MOST_NAMES;
    if is_incomplete {
        keep_likeliest(&mut candidates, program, &tree.text[typed.start as usize..offset as usize]);
    }
    items.splice(0..0, candidates.iter().map(|candidate| item(program, candidate, usage, markup)));
    Completions { span: typed, items, is_incomplete }
}

/// A built-in gives way to a keyword or variable of its name. Of two built-ins with one name, as `all`
/// and `all(T)`, the first stays, or the function where a bracket follows.
fn drop_repeated_built_ins(candidates: &mut Vec<Candidate>, keywords: &[Item], usage: Usage) {
    let mut taken = Vec::from_iter(keywords.iter().map(|keyword| keyword.label.clone()));
    let locals = candidates.iter().filter(|found| matches!(found.meaning, Meant::Local(_)));
    taken.extend(locals.map(|local| local.name.clone()));
    candidates.retain(|candidate| {
        let Meant::BuiltIn(built_in) = candidate.meaning else { return true };
        let takes_no_bracket = usage == Usage::Applied && built_in.kind == BuiltInKind::Value;
        if takes_no_bracket || taken.contains(&candidate.name) {
            return false;
        }
        taken.push(candidate.name.clone());
        true
    });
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

fn item(program: &Program, candidate: &Candidate, usage: Usage, markup: Markup) -> Item {
    let label = spelling(&candidate.name);
    let escaped = label.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}");
    let call = |arguments: usize| {
        (usage != Usage::Applied)
            .then(|| format!("{escaped}({})", if arguments == 0 { "" } else { "${0}" }))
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
                    usage == Usage::Arc && program.type_of(*id).is_some()
                }
                _ => false,
            };
            let snippet = match (kind, program.indexes(*id).is_empty(), usage) {
                (DefKind::Var, true, Usage::Target) => Some(format!("{escaped} := ${{0}};")),
                (DefKind::Var, false, Usage::Target) => {
                    Some(format!("{escaped}[${{1}}] := ${{0}};"))
                }
                (DefKind::Var, false, Usage::Plain) => Some(format!("{escaped}[${{0}}]")),
                _ => call(arguments).filter(|_| has_brackets),
            };
            (
                ItemKind::Definition(kind),
                program.heading(*id),
                documentation(program, *id, markup),
                snippet,
                if usage == Usage::Target { KEYWORD_RANK } else { 2 },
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

    #[test]
    fn rates_and_measures_are_offered_where_they_can_stand() {
        let is_offered = |text: &str, word: &str| {
            let fixture = Fixture::new(&format!("{NET} measure first: steady(#Q); {text}"));
            let program = &fixture.model.program;
            let found = super::completions(program, fixture.offset, Markup::Plain, &|_| Vec::new());
            found.items.iter().any(|item| item.label == word)
        };
        let cases = [
            ("rate", "transition t(e: E) $0 {}", "transition t(e: E $0) {}"),
            ("weight", "transition t { $0 }", "transition t rate 1 $0 {}"),
            ("rate", "sync s $0 = m.go;", "sync s = m.go $0;"),
            ("k", "transition t rate $0 {}", "transition t rate 0.5$0 {}"),
            ("measure", "$0", "transition t { $0 }"),
            ("steady", "measure x: 1 - $0;", "invariant x: $0;"),
            ("first", "measure x: 1 - $0;", "invariant x: $0;"),
            ("F", "measure x: probability($0);", "measure x: steady($0);"),
            ("t", "transition t {} measure x: throughput($0);", "transition t {} val x = $0;"),
            ("real", "param X: $0 = 1;", "val x = $0;"),
        ];
        for (word, here, not_here) in cases {
            assert!(is_offered(here, word), "{word} in {here}");
            assert!(!is_offered(not_here, word), "{word} in {not_here}");
        }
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
        check(
            "transition t { take Q; $0 }",
            "m take give when read unless priority rate weight let if for assert",
        );
        check("hints { or$0 }", "order cluster unfold");
        check("import \"lib/$0", "libx.tess");
        check("place N$0", "");
        check("// ta$0", "");
    }

    /// What the item with this label inserts, if it is offered.
    fn inserted(text: &str, label: &str) -> Option<String> {
        let state = "colset N = int with 1..2; var turn: N = 1; var at[n in N]: bool = false;
            transition go(n: N) {} fairness fair: weak go;";
        let fixture = Fixture::new(&format!("{state}\n{text}"));
        let found =
            super::completions(&fixture.model.program, fixture.offset, Markup::Plain, &|_| {
                Vec::new()
            });
        let item = found.items.into_iter().find(|item| item.label == label)?;
        Some(item.snippet.unwrap_or(item.label))
    }

    #[test]
    fn state_clauses_fairness_and_scenarios() {
        let offered = [
            ("$0", "set place", "set place ${1:Name}: ${2:Colours};"),
            ("module M { $0 }", "constraint", "constraint ${0};"),
            ("colset S = $0", "map", "map ${1:Key} to ${0:Value}"),
            ("var x: bool = $0;", "any", "any"),
            ("transition t { tu$0 }", "turn", "turn := ${0};"),
            ("transition t { if true { a$0 } }", "at", "at[${1}] := ${0};"),
            ("transition t { if true { turn := 1; } $0 }", "else", "else {\n\t${0}\n}"),
            ("transition t { when a$0; }", "at", "at[${0}]"),
            ("transition t { when a$0[1]; }", "at", "at"),
            ("transition t { let next = 2; turn := $0; }", "next", "next"),
            ("val s = $0;", "subsets", "subsets(${0})"),
            ("step s: $0;", "before", "before(${0})"),
            ("ltl l: G fired($0);", "go", "go"),
            ("ltl l: F at[1] $0;", "assuming", "assuming "),
            ("ltl l: F at[1] assuming $0;", "fair", "fair"),
            ("ltl l: F at[1] assuming $0;", "weak", "weak "),
            ("fairness f: weak {go(1), $0};", "go", "go"),
            ("scenario s { $0 }", "refuse", "refuse ${0};"),
            ("scenario s { fire $0 }", "go", "go"),
        ];
        for (text, label, expected) in offered {
            assert_eq!(inserted(text, label).as_deref(), Some(expected), "{text}");
        }
        let absent = [
            ("invariant i: $0;", "before"),
            ("transition t { when $0; }", "fired"),
            ("transition t { for n in N { } $0 }", "else"),
            ("fairness f: weak {go(1), $0};", "weak"),
            ("scenario s { $0 }", "take"),
        ];
        for (text, label) in absent {
            assert_eq!(inserted(text, label), None, "{text}");
        }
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
