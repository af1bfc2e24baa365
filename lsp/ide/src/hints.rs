//! Hints in the editor: what each does, a bound that was passed, and the edit that tuning makes.

use net::Net;
use sema::{Diagnostic, Fix, Location, Model, Program};
use serde::{Deserialize, Serialize};
use syntax::Span;
use syntax::ast::{Declaration, DeclarationKind, Hint};
use verify::{Footprint, Weighing};

use crate::{Edit, Prose, Spot};

/// What was measured about the hints of the very text on screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HintFacts {
    whole: Prose,
    each: Vec<(Spot, Prose)>,
    /// Each hint whose bound was passed, the warning, and the bound that would do.
    passed: Vec<(Spot, String, u32)>,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn footprint(lead: &str, Footprint { levels, bindings, nodes }: &Footprint) -> Prose {
    let nodes = nodes
        .map_or("the diagram was not complete in time to count nodes".into(), |nodes| {
            counted(nodes, "node")
        });
    Prose::new().text(format!(
        "{lead}: {}, {} made before the run, {nodes}.",
        counted(*levels, "level"),
        counted(*bindings, "binding")
    ))
}

/// The `hints` blocks of a file, each with its hints.
pub(crate) fn blocks(file: &sema::File) -> impl Iterator<Item = (&Declaration, &[Hint])> {
    let own = file.tree.declarations.iter().filter(|_| !file.is_foreign());
    own.filter_map(|found| {
        if let DeclarationKind::Hints(all) = &found.kind { Some((found, &all[..])) } else { None }
    })
}

impl HintFacts {
    /// Puts a weighing into words.
    pub fn of(model: &Model, net: &Net, weighing: &Weighing) -> HintFacts {
        let passed = weighing.excesses.iter().map(|excess| {
            let value = Prose::new().code(net.show(&excess.value)).render(crate::Markup::Plain);
            let message = format!(
                "a run passes this bound: `{}` comes to hold {value}",
                net.places[excess.place].name
            );
            (Spot::of(model, excess.hint), message, excess.applications)
        });
        HintFacts {
            whole: footprint("The whole net", &weighing.whole),
            each: weighing
                .each
                .iter()
                .map(|(origin, own)| {
                    (Spot::of(model, *origin), footprint("What this hint covers", own))
                })
                .collect(),
            passed: passed.collect(),
        }
    }

    /// One for each presumed bound that a run passes, with the fix that raises it.
    pub fn warnings(&self, program: &Program) -> Vec<Diagnostic> {
        let warning = |(spot, message, bound): &(Spot, String, u32)| {
            let at = spot.location(program)?;
            let written = blocks(program.file(at.file)).flat_map(|(_, all)| all).find_map(
                |hint| match hint {
                    Hint::Unfold { how, span, .. } if *span == at.span => Some(how.span),
                    _ => None,
                },
            )?;
            Some(Diagnostic {
                help: Some(format!(
                    "the check went on with bindings found as it ran; that value needs a bound of {bound}"
                )),
                fixes: vec![Fix {
                    title: format!("Raise the bound to {bound}"),
                    span: written,
                    text: bound.to_string(),
                }],
                ..Diagnostic::new("W0009", at, message)
            })
        };
        self.passed.iter().filter_map(warning).collect()
    }

    /// For an offset in a `hints` block of the root file.
    pub(crate) fn at(&self, program: &Program, offset: u32) -> Option<(Span, Vec<Prose>)> {
        let (block, _) =
            blocks(program.file(program.root)).find(|(block, _)| block.span.touches(offset))?;
        let own = self.each.iter().find_map(|(spot, words)| {
            spot.location(program)
                .filter(|at| at.file == program.root && at.span.touches(offset))
                .map(|at| (at.span, words))
        });
        Some(match own {
            Some((span, words)) => (span, vec![words.clone(), self.whole.clone()]),
            None if block.name.span.touches(offset) => (block.name.span, vec![self.whole.clone()]),
            None => (Span::new(offset, offset), vec![self.whole.clone()]),
        })
    }
}

/// Puts `block` in place of all hints: where the first stood, or else at the end of the root file.
pub fn replace_hints(program: &Program, block: &str) -> Vec<Edit> {
    let root = program.file(program.root);
    let all = program.files().flat_map(|file| {
        blocks(file).map(|(found, _)| Location { file: file.id, span: found.span })
    });
    let mut edits = Vec::from_iter(all.map(|at| Edit { at, text: String::new() }));
    // Only the root is sure to see every name.
    match edits.iter_mut().find(|edit| edit.at.file == root.id) {
        Some(first) => *first = Edit::lines(root, first.at.span, block),
        None => edits.push(Edit::append(root, block)),
    }
    edits
}
