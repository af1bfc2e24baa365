//! The transitions of a net of GreatSPN: guards, priorities, rates, servers and weights.

use roxmltree::Node;

use super::scalars::Parser;
use super::scope::Label;
use super::{Reader, graphics};
use crate::Problem;
use crate::blueprint::{Tokens, Transition};
use crate::names::Names;
use crate::timing::{self, Timing};
use crate::xml::Element;

/// A rate or a weight, before servers are heeded.
struct Speed {
    text: String,
    form: Form,
}

#[derive(PartialEq)]
enum Form {
    /// A number or the name of one.
    Simple,
    Computed,
    ReadsMarking,
}

impl<'a> Reader<'a> {
    pub(super) fn transitions(&mut self, nodes: &[Node<'a, 'a>]) -> Result<(), Problem> {
        let mut names = Names::default();
        for node in nodes.iter().copied() {
            let id = node.required("name")?;
            let priority = match node.required("type")? {
                "EXP" | "GEN" => 0,
                "IMM" => self.priority(node)?.saturating_add(1),
                other => {
                    let what = format!("the transition `{id}` is of the type `{other}`");
                    return Err(Problem::unsupported(node.span(), what));
                }
            };
            let mut transition = Transition {
                name: names.fresh(&[id]),
                id: id.into(),
                priority,
                span: node.span(),
                ..Transition::default()
            };
            if let Some(label) = Label::of(node, "guard").filter(|label| label.text != "True") {
                let mut parser = Parser::new(label, &mut self.scope)?;
                transition.guard.push(parser.all(Parser::condition)?);
                transition.variables = parser.variables;
            }
            self.transitions.insert(id, self.blueprint.transitions.len());
            self.blueprint.transitions.push(transition);
            graphics::add_node(&mut self.blueprint.sketch, node);
        }
        Ok(())
    }

    fn priority(&self, node: Node<'a, 'a>) -> Result<i64, Problem> {
        let Some(label) = Label::of(node, "priority") else { return Ok(1) };
        let number = self.scope.fixed.get(label.text).copied().or(label.text.parse().ok());
        number.filter(|number| *number >= 0).ok_or_else(|| {
            let what = "this priority is neither a natural number nor a constant that is one";
            Problem::unsupported(label.span, what)
        })
    }

    /// Gives a transition its rate or weight. Its arcs must be there already.
    pub(super) fn timing(&mut self, at: usize, node: Node<'a, 'a>) -> Result<(), Problem> {
        let kind = node.required("type")?;
        let is_weight = kind == "IMM";
        let label = Label::of(node, if is_weight { "weight" } else { "delay" });
        let span = label.map_or(node.span(), |label| label.span);
        let text = match kind {
            "GEN" => Err(Problem::note(span, general_delay(label))),
            "IMM" => self.speed(at, label, true).map(|speed| speed.text),
            _ => self.speed(at, label, false).and_then(|speed| self.served(at, node, speed)),
        };
        match text {
            Ok(text) => {
                self.blueprint.transitions[at].timing = Some(Timing { is_weight, text, span })
            }
            Err(why) => {
                let name = node.required("name")?;
                self.blueprint.note_no_timing(why.span, name, is_weight, &why.message);
            }
        }
        Ok(())
    }

    fn speed(
        &mut self,
        at: usize,
        label: Option<Label<'a>>,
        is_weight: bool,
    ) -> Result<Speed, Problem> {
        let Some(label) = label else {
            return Ok(Speed { text: "1.0".into(), form: Form::Simple });
        };
        if let Some(number) = timing::number(label.text) {
            // A rate of 0 disables there as here, but Storm writes such weights for open choices.
            let is_off = number == 0.0 && !is_weight;
            return match timing::objection(number, is_weight).filter(|_| !is_off) {
                Some(why) => Err(Problem::note(label.span, why)),
                None => Ok(Speed { text: timing::real(number), form: Form::Simple }),
            };
        }
        if label.text.starts_with("FN:") {
            return Err(Problem::note(label.span, "it is a function outside the file"));
        }
        let mut parser = Parser::new(label, &mut self.scope)?;
        let text = parser.all(Parser::real)?;
        let bound = &self.blueprint.transitions[at].variables;
        if let Some(name) = parser.variables.keys().find(|name| !bound.contains_key(*name)) {
            return Err(Problem::note(label.span, format!("no arc or guard has `{name}`")));
        }
        let form = match parser.reads_marking {
            true => Form::ReadsMarking,
            false if net::is_identifier(label.text) => Form::Simple,
            false => Form::Computed,
        };
        Ok(Speed { text, form })
    }

    /// The rate of all busy servers together.
    fn served(&mut self, at: usize, node: Node<'a, 'a>, speed: Speed) -> Result<String, Problem> {
        let servers = match Label::of(node, "nservers").filter(|label| label.text != "Infinite") {
            None => None,
            Some(label) => match Parser::of_constant(label, &mut self.scope)?.all(Parser::count)? {
                Tokens::Plain(1) => return Ok(speed.text),
                // The solvers' own files write infinitely many so.
                Tokens::Plain(0) => None,
                servers => Some(servers),
            },
        };
        let degree = self.blueprint.enabling_degree(
            &self.blueprint.transitions[at],
            &mut self.scope.values,
            |term| self.single_tokens.contains(term),
        );
        let busy = match (degree, servers) {
            (None, None) => return Ok(speed.text),
            (None, Some(servers)) => format!("floor({servers})"),
            (Some(degree), None) => degree,
            (Some(degree), Some(servers)) => format!("min({degree}, {servers})"),
        };
        if speed.form == Form::ReadsMarking {
            let message = "a rate that reads the marking is taken for the whole rate, as GreatSPN's \
                solvers do: the number of servers is left out";
            self.blueprint.note_once(node.span(), message.into());
            return Ok(speed.text);
        }
        if speed.form == Form::Computed {
            let message = "a computed rate is taken for that of each server, though GreatSPN's \
                solvers give such a transition only one";
            self.blueprint.note_once(node.span(), message.into());
        }
        Ok(format!("{} * {busy}", speed.text))
    }
}

fn general_delay(label: Option<Label>) -> String {
    let text = label.map_or("1.0", |label| label.text);
    let impulse = text.strip_prefix("I[").and_then(|rest| rest.strip_suffix(']'));
    let is_fixed = impulse.is_some_and(|time| !time.contains('['));
    let kind = if is_fixed { "deterministic" } else { "general" };
    format!("its delay `{text}` is {kind}, and not exponential")
}
