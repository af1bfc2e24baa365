//! Hover: what a name or a keyword is, and on a property its verdict with the story of its trace.

use net::{ArcKind, Evaluator, Marking, Net, PlaceId, Size};
use sema::{BuiltIn, BuiltInKind, DefId, DefKind, Model, Target};
use syntax::Span;

use crate::prose::fence;
use crate::{LinkKind, Markup, Prose, Standing, Verdicts, diagram};

const MOST_LINES: usize = 10;
const MOST_NAMES: usize = 12;

/// The text to show at an offset of the root file, with the range that it is about.
pub fn hover(
    model: &Model,
    verdicts: &Verdicts,
    offset: u32,
    markup: Markup,
) -> Option<(Span, String)> {
    hover_with_links(model, verdicts, offset, markup, None)
}

/// With `links`, for an editor that follows them and shows diagnostics in the same box. There a
/// trace can be opened and kept, and a headline that a diagnostic has is left out.
pub fn hover_with_links(
    model: &Model,
    verdicts: &Verdicts,
    offset: u32,
    markup: Markup,
    links: Option<crate::Addresses>,
) -> Option<(Span, String)> {
    let program = &model.program;
    let root = model.program.file(model.program.root);
    let reports: Vec<_> =
        verdicts.reports.iter().filter(|report| report.is_at(program, offset)).collect();
    let mut sections = Vec::from_iter(reports.iter().map(|report| match links {
        Some(links) => {
            let is_marked = report.mark(program).is_some_and(|mark| mark.span.touches(offset));
            report.render_with_links(links, !is_marked)
        }
        None => report.render(markup),
    }));
    sections.retain(|section| !section.is_empty());
    let reference = root.reference_at(offset);
    match reference.map(|found| found.target) {
        Some(Target::Definition(id)) => {
            sections.extend(definition(model, verdicts, id, !reports.is_empty(), markup))
        }
        Some(Target::Local(number)) => {
            let (name, _, ty) = root.local(number);
            sections.push(code(&format!("{}: {ty}", syntax::spelling(name)), markup));
        }
        Some(Target::Builtin(built_in)) => sections.extend([
            code(&built_in_heading(built_in), markup),
            Prose::new().text(built_in.summary).render(markup),
        ]),
        Some(Target::File(_)) | None => {}
    }
    let hint = verdicts.hints.as_ref().and_then(|facts| facts.at(program, offset));
    sections.extend(hint.iter().flat_map(|(_, lines)| lines).map(|line| line.render(markup)));
    if sections.is_empty() && reference.is_none() {
        let (span, lesson) = crate::keywords::lesson_at(root, offset)?;
        return Some((
            span,
            format!("{}\n\n{}", code(lesson.example, markup), paragraph(lesson.meaning, markup)),
        ));
    }
    let span = reference.map(|found| found.span).or(hint.map(|(span, _)| span)).or_else(|| {
        reports.first()?.spans(program).into_iter().find(|span| span.touches(offset))
    })?;
    (!sections.is_empty()).then(|| (span, sections.join("\n\n")))
}

pub(crate) fn built_in_heading(built_in: &BuiltIn) -> String {
    match built_in.kind {
        BuiltInKind::Type => built_in.name.into(),
        BuiltInKind::Value => format!("{}: {}", built_in.name, built_in.result),
        BuiltInKind::Function => {
            format!("{}({}): {}", built_in.name, built_in.parameters.join(", "), built_in.result)
        }
    }
}

fn code(text: &str, markup: Markup) -> String {
    let mut lines: Vec<_> = text
        .lines()
        .take(MOST_LINES + 1)
        .map(|line| line.chars().take(300).collect::<String>())
        .collect();
    if let Some(last) = lines.get_mut(MOST_LINES) {
        *last = "  …".into();
    }
    let fence = fence(text, 3);
    let text = lines.join("\n");
    if markup == Markup::Markdown { format!("{fence}tessera\n{text}\n{fence}") } else { text }
}

/// Text in which only `code` is markup.
fn paragraph(text: &str, markup: Markup) -> String {
    let pieces: Vec<_> = text.split('`').collect();
    let has_stray_backtick = pieces.len() % 2 == 0;
    if has_stray_backtick {
        return Prose::new().text(text).render(markup);
    }
    let mut prose = Prose::new();
    for (at, piece) in pieces.iter().enumerate() {
        prose = if at % 2 == 1 { prose.code(piece) } else { prose.text(piece) };
    }
    prose.render(markup)
}

/// A doc comment, as text: only its `code` is markup.
pub(crate) fn documentation(program: &sema::Program, id: DefId, markup: Markup) -> Option<String> {
    let text = program.file(id.file).tree.documentation(program.definition(id).span.start)?;
    Some(Vec::from_iter(text.split("\n\n").map(|text| paragraph(text, markup))).join("\n\n"))
}

fn definition(
    model: &Model,
    verdicts: &Verdicts,
    id: DefId,
    has_report: bool,
    markup: Markup,
) -> Vec<String> {
    let program = &model.program;
    let found = model.program.definition(id);
    let source = program.file(id.file).text(found.span);
    let at = program.location(id);
    let (heading, facts) = match found.kind {
        DefKind::Property if has_report => (None, Vec::new()),
        DefKind::Property => (Some(source.into()), vec![standing(verdicts.declared(model, id).1)]),
        DefKind::Colset | DefKind::Sort => (
            Some(source.into()),
            Vec::from_iter(model.net.as_deref().and_then(|net| size(model, net, id))),
        ),
        DefKind::Instance | DefKind::Sync | DefKind::Fairness => (Some(source.into()), Vec::new()),
        DefKind::Var => (Some(source.into()), users(model, id)),
        DefKind::Place | DefKind::PlaceParameter => {
            let bound = verdicts.bound(program, at).map(|most| {
                Prose::new().text(format!(
                    "It holds at most {most} token{}.",
                    if most == 1 { "" } else { "s" }
                ))
            });
            let heading =
                if found.kind == DefKind::Place { source.into() } else { program.heading(id) };
            let set = program
                .is_set_place(id)
                .then(|| Prose::new().text("Giving a token that is there changes nothing."));
            (Some(heading), set.into_iter().chain(neighbours(model, id)).chain(bound).collect())
        }
        _ => {
            let value = model.value(id).map_or(String::new(), |value| format!(" = {value}"));
            (Some(program.heading(id) + &value), Vec::new())
        }
    };
    let structure = verdicts.structure.as_ref().and_then(|all| all.of_place(program, at));
    let mut sections = Vec::from_iter(heading.map(|text| code(&text, markup)));
    sections.extend(documentation(program, id, markup));
    sections.extend(facts.iter().map(|fact| fact.render(markup)));
    let averages = verdicts.averages.iter().flat_map(|all| all.lines(program, at, found.kind));
    sections.extend(averages.map(|line| line.render(markup)));
    if let Some(place) = structure {
        sections.extend(place.render(markup));
    }
    sections
}

fn standing(standing: Standing) -> Prose {
    match standing {
        Standing::Stale(summary) => Prose::new()
            .text(format!("Stale: the model has changed since it was checked (then: {summary}).")),
        other => Prose::new().text(other.words()),
    }
}

fn size(model: &Model, net: &Net, id: DefId) -> Option<Prose> {
    let colours = model.colours(id)?;
    let count = match net.size(colours) {
        Size::Infinite => "Infinitely many".into(),
        Size::AtMost(u128::MAX) => "More than 10^38".into(),
        Size::AtMost(most) if most > 20_000 => {
            format!("{}{most}", if net.has_subset(colours) { "At most " } else { "" })
        }
        Size::AtMost(_) => {
            let work = std::cell::Cell::new(0);
            Evaluator::new(net, &Marking::new(), &|| work.replace(work.get() + 1) > 200_000)
                .values(colours)
                .ok()?
                .len()
                .to_string()
        }
    };
    Some(Prose::new().text(format!("{count} value{}.", if count == "1" { "" } else { "s" })))
}

/// As in "Consumed by `a`, `b`." Nothing if there is no name.
fn named(words: &str, mut names: Vec<&str>) -> Option<Prose> {
    names.dedup();
    let shown =
        Prose::joined(names.iter().take(MOST_NAMES).map(|name| Prose::new().code(name)), ", ");
    let more = names
        .len()
        .checked_sub(MOST_NAMES + 1)
        .map_or(".".into(), |more| format!(" and {} more.", more + 1));
    (!names.is_empty()).then(|| Prose::new().text(words).then(shown).text(more))
}

/// The declared transitions that have an arc of one of these kinds to a place.
fn with_arc<'m>(model: &'m Model, place: DefId, kinds: &[ArcKind]) -> Vec<&'m str> {
    let arcs = model.program.arcs(place).into_iter().filter(|(_, kind)| kinds.contains(kind));
    arcs.map(|(id, _)| model.program.definition(id).name.as_str()).collect()
}

/// The declared transitions whose expressions read a `var` or a set place. None unless the net is built.
fn readers(model: &Model, place: DefId) -> Vec<&str> {
    let Some(net) = &model.net else { return Vec::new() };
    let at = model.program.location(place);
    let mut names = Vec::new();
    for transition in &net.transitions {
        let name = model.source(transition.origin).trim_matches('\'');
        let is_it = |(kind, read): &(LinkKind, PlaceId)| {
            *kind == LinkKind::Read && model.location(net.places[*read].origin) == at
        };
        if !names.contains(&name) && diagram::tests(model, net, transition).keys().any(is_it) {
            names.push(name);
        }
    }
    names
}

fn users(model: &Model, var: DefId) -> Vec<Prose> {
    let assigning = named("Assigned by ", with_arc(model, var, &[ArcKind::Give]));
    assigning.into_iter().chain(named("Read by ", readers(model, var))).collect()
}

fn neighbours(model: &Model, place: DefId) -> Vec<Prose> {
    let mut testing = with_arc(model, place, &[ArcKind::Read, ArcKind::Unless, ArcKind::UnlessAny]);
    if model.program.is_set_place(place) {
        let others = Vec::from_iter(
            readers(model, place).into_iter().filter(|name| !testing.contains(name)),
        );
        testing.extend(others);
    }
    let lines = [
        named("Produced by ", with_arc(model, place, &[ArcKind::Give])),
        named("Consumed by ", with_arc(model, place, &[ArcKind::Take])),
        named("Tested by ", testing),
    ];
    lines.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;
    use crate::{Markup, Verdicts};

    #[track_caller]
    fn check(text: &str, markup: Markup, expected: &str) {
        let fixture = Fixture::new(text);
        assert_eq!(
            super::hover(&fixture.model, &Verdicts::default(), fixture.offset, markup).unwrap().1,
            expected
        );
    }

    #[test]
    fn types_values_and_sizes() {
        check("param N = 2; val M$0 = N * 3;", Markup::Plain, "val M: int = 6");
        check("fun f(l: list<bool>) = [x$0 for x in l];", Markup::Plain, "x: bool");
        check(
            "fun f$0(a: int, (b, c): (int, int)) = a > b;",
            Markup::Plain,
            "fun f(a: int, (int, int)): bool",
        );
        check(
            "colset D = int with 1..9; fun odd(n: D) = n % 2 == 1; colset O$0 = subset D by odd;",
            Markup::Plain,
            "colset O = subset D by odd;\n\n5 values.",
        );
        check(
            "val x = h$0d([1]) + ",
            Markup::Plain,
            "hd(l: list<T>): T\n\nThe first item. The list must not be empty.",
        );
    }

    #[test]
    fn state_lets_and_fairness() {
        let text = "var turn: int = 0; set place Seen: int; fun mine() = turn == 1;
            transition pass { let next = turn + 1; turn := next; give Seen(next); }
            transition enter { when mine() && 1 in Seen; }
            fairness fair: weak {pass, enter};
            step grows: before(turn) <= turn; ltl l: F fired(enter) assuming fair;";
        let cases = [
            ("turn := ", "var turn: int = 0;\n\nAssigned by `pass`.\n\nRead by `pass`, `enter`."),
            (
                "Seen;",
                "set place Seen: int;\n\nGiving a token that is there changes nothing.\n\nProduced by `pass`.\n\nTested by `enter`.",
            ),
            ("next);", "next: int"),
            ("fair;", "fairness fair: weak {pass, enter};"),
            ("before", "before(e: T): T\n\nIn a `step` property, the value before the firing."),
        ];
        for (place, expected) in cases {
            check(&text.replace(place, &format!("$0{place}")), Markup::Plain, expected);
        }
    }

    #[test]
    fn a_place_names_its_neighbours_through_modules_and_imports() {
        let text = "import \"b.tess\"; transition fill { give $0Lock; }\n//- b.tess\n/// The `one` <b>lock</b>.\nplace Lock = 1;
            module M(l: place) { transition enter { take l; } } instance m = M(Lock);";
        check(
            text,
            Markup::Markdown,
            "```tessera\nplace Lock = 1;\n```\n\nThe `one` \\<b\\>lock\\</b\\>.\n\nProduced by `fill`.\n\nConsumed by `enter`.",
        );
    }
}
