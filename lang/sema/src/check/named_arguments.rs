//! `t(x = v)`, as a trace shows a firing, where `t(v, _)` is meant.
//!
//! The parser takes each `=` for a misspelt `==`. Only the transition's variables tell otherwise,
//! so its errors are replaced here.

use rustc_hash::FxHashMap;
use syntax::{Kind, Span, ast, spelling};

use super::Checker;
use crate::Diagnostic;
use crate::ty::Ty;

/// The arguments of one selector.
pub(super) struct NamedArguments {
    /// Where each `=` stands.
    signs: Vec<Span>,
    error: Diagnostic,
}

/// One argument, with its name and `=` if it has them.
struct Argument<'t> {
    name: Option<(&'t str, Span)>,
    value: &'t str,
}

/// The syntax errors, with that of a selector in place of those about its signs.
pub(super) fn reworded(
    errors: impl Iterator<Item = Diagnostic>,
    selectors: &[NamedArguments],
) -> Vec<Diagnostic> {
    let signs = selectors.iter().flat_map(|each| each.signs.iter().map(move |sign| (*sign, each)));
    let by_sign = FxHashMap::from_iter(signs);
    let mut all = Vec::new();
    for error in errors {
        match by_sign.get(&error.at.span) {
            Some(selector) if selector.signs[0] == error.at.span => {
                all.push(selector.error.clone())
            }
            Some(_) => {}
            None => all.push(error),
        }
    }
    all
}

/// The value or `_` for each variable, or why the arguments do not tell.
fn in_order(arguments: &[Argument], variables: &[String]) -> Result<String, String> {
    let mut values = vec![None; variables.len()];
    for (at, argument) in arguments.iter().enumerate() {
        let position = match argument.name {
            Some((name, _)) => position_of(name, variables)
                .ok_or_else(|| format!("`{name}` is none of its variables"))?,
            None => at,
        };
        let value = values.get_mut(position).ok_or("there are too many values")?;
        if value.replace(argument.value).is_some() {
            return Err(format!("`{}` has two values", variables[position]));
        }
    }
    Ok(Vec::from_iter(values.into_iter().map(|value| value.unwrap_or("_"))).join(", "))
}

/// A name may have quotes that it does not need.
fn position_of(written: &str, variables: &[String]) -> Option<usize> {
    variables.iter().position(|name| name.trim_matches('\'') == written.trim_matches('\''))
}

impl<'a> Checker<'a> {
    fn split_argument(&self, written: &ast::Expr) -> Argument<'a> {
        let tree = self.tree;
        let text = |span: Span| tree.text.get(span.range()).unwrap_or("");
        let first = tree.tokens.partition_point(|token| token.span.start < written.span.start);
        match &tree.tokens[first..] {
            [name, sign, value, ..] if name.kind.is_name() && sign.kind == Kind::Assign => {
                Argument {
                    name: Some((text(name.span), sign.span)),
                    value: text(Span::new(value.span.start, written.span.end)),
                }
            }
            _ => Argument { name: None, value: text(written.span) },
        }
    }

    /// Whether a selector gives values by name, which is then its one error.
    pub(super) fn has_named_arguments(
        &mut self,
        written: &[ast::Expr],
        variables: &[(String, Ty)],
    ) -> bool {
        let arguments = Vec::from_iter(written.iter().map(|each| self.split_argument(each)));
        let spelt =
            |(name, _): &(String, Ty)| if name == "_" { name.clone() } else { spelling(name) };
        let variables = Vec::from_iter(variables.iter().map(spelt));
        let names = || arguments.iter().filter_map(|argument| argument.name);
        let may_compare = |name| {
            position_of(name, &variables).is_none()
                && (self.local(name).is_some() || self.is_declared_anywhere(name))
        };
        if names().all(|(name, _)| may_compare(name)) {
            return false;
        }
        let span = written[0].span.to(written[written.len() - 1].span);
        let message = "a transition's variables get their values by position, not by name";
        let mut error = Diagnostic::new("E0107", self.here(span), message);
        match in_order(&arguments, &variables) {
            Ok(_) if arguments.iter().any(|argument| argument.value.is_empty()) => {
                error.help(format!("give a value or `_` for each of `({})`", variables.join(", ")))
            }
            Ok(values) => error
                .help(format!("write `({values})` for `({})`", variables.join(", ")))
                .fix(format!("Write `({values})`"), span, values),
            Err(_) if variables.is_empty() => error.help("this one has none: write its name alone"),
            Err(reason) => error.help(format!(
                "{reason}; give a value or `_` for each of `({})`",
                variables.join(", ")
            )),
        };
        let signs = names().map(|(_, sign)| sign).collect();
        self.named_arguments.push(NamedArguments { signs, error });
        true
    }
}
