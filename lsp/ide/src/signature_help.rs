//! Signature help, from the tokens before the cursor, so that it works in an unfinished call.

use sema::{DefId, Program, Target};
use syntax::Kind;
use syntax::ast::{Binder, Declaration, DeclarationKind};

use crate::Markup;
use crate::hover::documentation;

/// The heading of what is being called, as in `f(x: int): bool`.
#[derive(Debug)]
pub struct Signature {
    pub label: String,
    /// Each is a part of the label.
    pub parameters: Vec<String>,
    /// The position of the parameter that is being written.
    pub active: usize,
    pub documentation: Option<String>,
}

/// For the innermost call or cell of a `var` round an offset. Nothing if the callee has no parameters.
pub fn signature_help(program: &Program, offset: u32, markup: Markup) -> Option<Signature> {
    let root = program.file(program.root);
    let tokens = &root.tree.tokens;
    let count = tokens.partition_point(|token| token.span.end <= offset && token.kind != Kind::End);
    let before = &tokens[..count];
    let mut depth = 0;
    let mut commas = 0;
    for pair in before.windows(2).rev() {
        match pair[1].kind {
            Kind::Semicolon | Kind::Keyword(_) => return None,
            Kind::Comma if depth == 0 => commas += 1,
            kind if kind.closes() => depth += 1,
            kind if kind.opens() && depth > 0 => depth -= 1,
            Kind::OpenParen
                if pair[0].kind.is_name()
                    && let Some(callee) = root.reference_at(pair[0].span.start) =>
            {
                return signature(program, callee.target, commas, markup);
            }
            Kind::OpenBracket
                if pair[0].kind.is_name()
                    && let Some(found) = root.reference_at(pair[0].span.start)
                    && let Target::Definition(id) = found.target
                    && let Some(cell) = cell(program, id, commas, markup) =>
            {
                return Some(cell);
            }
            kind if kind.opens() => commas = 0,
            _ => {}
        }
    }
    None
}

/// The indexes of the `var` whose declaration lies round an offset.
fn binders(declarations: &[Declaration], offset: u32) -> Option<&[Binder]> {
    match &declarations.iter().find(|found| found.span.touches(offset))?.kind {
        DeclarationKind::Module { declarations, .. } => binders(declarations, offset),
        DeclarationKind::Var { indexes, .. } => Some(indexes),
        _ => None,
    }
}

/// Nothing unless the definition is a `var` with indexes.
fn cell(program: &Program, id: DefId, commas: usize, markup: Markup) -> Option<Signature> {
    let file = program.file(id.file);
    let var = program.definition(id);
    let patterns = binders(&file.tree.declarations, var.name_span.start)?
        .iter()
        .flat_map(|binder| &binder.patterns);
    let typed = patterns.zip(program.indexes(id));
    let parameters =
        Vec::from_iter(typed.map(|(index, ty)| format!("{}: {ty}", file.text(index.span))));
    Some(Signature {
        label: format!(
            "{}[{}]: {}",
            syntax::spelling(&var.name),
            parameters.join(", "),
            program.type_of(id)?
        ),
        active: commas.min(parameters.len().checked_sub(1)?),
        parameters,
        documentation: documentation(program, id, markup),
    })
}

fn signature(
    program: &Program,
    callee: Target,
    commas: usize,
    markup: Markup,
) -> Option<Signature> {
    let (name, parameters, result, documentation) = match callee {
        Target::Definition(id) => {
            let result = program.type_of(id).filter(|_| {
                !matches!(
                    program.definition(id).kind,
                    sema::DefKind::Place | sema::DefKind::PlaceParameter
                )
            });
            (
                syntax::spelling(&program.definition(id).name),
                program.parameters(id),
                result,
                documentation(program, id, markup),
            )
        }
        Target::Builtin(it) => (
            it.name.into(),
            it.parameters.iter().map(|each| each.to_string()).collect(),
            Some(it.result.into()),
            Some(it.summary.into()),
        ),
        _ => return None,
    };
    let label = format!(
        "{name}({}){}",
        parameters.join(", "),
        result.map_or(String::new(), |ty: String| format!(": {ty}"))
    );
    Some(Signature {
        label,
        active: commas.min(parameters.len().checked_sub(1)?),
        parameters,
        documentation,
    })
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[track_caller]
    fn check(text: &str, expected: Option<(&str, usize)>) {
        let fixture = Fixture::new(&format!(
            "fun f(a: int, b: list<int>) = a; place P: bool; module M(p: place) {{}}\n{text}"
        ));
        let found =
            super::signature_help(&fixture.model.program, fixture.offset, crate::Markup::Plain);
        assert_eq!(found.as_ref().map(|found| (found.label.as_str(), found.active)), expected);
    }

    #[test]
    fn the_innermost_call_and_its_argument() {
        check("val x = f(max(1, 2), [1, $0", Some(("f(a: int, b: list<int>): int", 1)));
        check("val x = f(max($0", Some(("max(a: T, b: T): T", 0)));
        check("transition t { take P($0); }", Some(("P(tokens: bool)", 0)));
        check("instance m = M($0", Some(("M(p: place)", 0)));
        check("val x = f(1, []) + $0", None);
        let wire = "var wire[p, q in bool]: int = 0;";
        check(
            &format!("{wire} transition t {{ when wire[true, $0"),
            Some(("wire[p: bool, q: bool]: int", 1)),
        );
        check(&format!("{wire} transition t {{ wire[$0"), Some(("wire[p: bool, q: bool]: int", 0)));
        check("transition t(n: int) {} scenario s { fire t($0", Some(("t(n: int)", 0)));
        check("measure m: at(1.5, $0", Some(("at(time: real, e: real): real", 1)));
        check("val x = least($0", Some(("least(domain): T", 0)));
    }
}
