//! The stochastic labels of PIPE and Storm: rates, weights, servers, and arc weights that are formulas.

use net::ArcKind;
use roxmltree::Node;
use rustc_hash::FxHashMap;
use syntax::spelling;

use super::Reader;
use super::formula::is_formula;
use super::labels::{self, label};
use super::nodes::Nodes;
use crate::Problem;
use crate::blueprint::{Tokens, Transition};
use crate::timing::{self, Timing};
use crate::xml::Element;

/// In such a net, a transition that is not `timed` is immediate.
pub(super) fn is_stochastic(nodes: &Nodes) -> bool {
    nodes.transitions.iter().any(|node| label(*node, "timed").or(label(*node, "rate")).is_some())
}

/// Whether the text of the net will call [`timing::BUILT_IN`], whose names its places then cannot have.
pub(super) fn needs_built_ins(nodes: &Nodes) -> bool {
    let has_formula = |node: &Node| {
        let written = label(*node, "rate").or(label(*node, "inscription"));
        let mut counts =
            written.filter(|text| !labels::is_interval(text)).into_iter().flat_map(labels::classes);
        counts.any(|(_, count)| is_formula(count))
    };
    nodes.transitions.iter().any(|node| is_set(*node, "infiniteServer") && is_set(*node, "timed"))
        || nodes.transitions.iter().chain(&nodes.arcs).any(has_formula)
        || nodes.definitions.iter().any(|node| node.attribute("expression").is_some_and(is_formula))
}

pub(super) fn is_set(node: Node, name: &str) -> bool {
    label(node, name).is_some_and(|text| text.eq_ignore_ascii_case("true"))
}

impl<'a> Reader<'a> {
    /// Gives each transition its rate or weight. The arcs must be there already.
    pub(super) fn rates(&mut self) {
        let nodes = self.nodes.transitions.clone();
        let has_rates = nodes.iter().any(|node| label(*node, "rate").is_some());
        let mut parameters = FxHashMap::default();
        for (at, node) in nodes.into_iter().enumerate() {
            let is_weight = !is_set(node, "timed");
            let span = node.child("rate").unwrap_or(node).span();
            let text = self.rate(node, is_weight, &mut parameters).and_then(|rate| {
                let has_servers = !is_weight && is_set(node, "infiniteServer");
                if has_servers { self.served(at, &rate) } else { Ok(rate) }
            });
            match text {
                Ok(text) => {
                    self.blueprint.transitions[at].timing = Some(Timing { is_weight, text, span });
                }
                Err(why) if has_rates => {
                    let name = self.blueprint.transitions[at].name.clone();
                    self.blueprint.note_no_timing(span, &name, is_weight, &why);
                }
                Err(_) => {}
            }
        }
        self.blueprint.order_weights();
    }

    /// `parameters` has the names here of the rate parameters that have been declared.
    fn rate(
        &mut self,
        node: Node<'a, 'a>,
        is_weight: bool,
        parameters: &mut FxHashMap<&'a str, String>,
    ) -> Result<String, String> {
        let written = label(node, "rate");
        let named = node.named("toolspecific").find_map(|tool| tool.attribute("rateDefinition"));
        let definition = named.or(written).and_then(|id| {
            let is_it = |own: &&Node| own.attribute("id").or(own.attribute("name")) == Some(id);
            Some((id, *self.nodes.definitions.iter().find(is_it)?))
        });
        let text = match (definition, named) {
            (Some((_, definition)), _) => definition.attribute("expression"),
            (None, Some(id)) => return Err(format!("there is no rate parameter `{id}`")),
            (None, None) => written,
        };
        let text = text.ok_or("the file gives none")?;
        let Some(number) = timing::number(text) else {
            let formula = self.formula(node, text);
            return formula.map(|own| own.text).map_err(|why| format!("in `{text}`, {why}"));
        };
        if let Some(why) = timing::objection(number, is_weight) {
            return Err(why.into());
        }
        let number = timing::real(number);
        let Some((id, definition)) = definition else { return Ok(number) };
        let name = parameters.entry(id).or_insert_with(|| {
            let name = spelling(&self.declarations.values.fresh(&[id]));
            self.blueprint.prologue.push((format!("param {name} = {number};"), definition.span()));
            name
        });
        Ok(name.clone())
    }

    fn served(&mut self, at: usize, rate: &str) -> Result<String, String> {
        let degree = self.blueprint.enabling_degree(
            &self.blueprint.transitions[at],
            &mut self.declarations.values,
            |term| self.classes.iter().any(|(_, name)| name == term),
        );
        let degree = degree.ok_or("it has infinitely many servers, and no input to limit them")?;
        Ok(format!("{rate} * {degree}"))
    }

    /// The tokens of an arc if some weight of it is a formula. As in PIPE, a fraction is dropped on
    /// firing, but an input needs all of it, and a place that is not empty.
    pub(super) fn computed_tokens(
        &self,
        arc: Node<'a, 'a>,
        kind: ArcKind,
        place: usize,
        transition: &mut Transition,
    ) -> Result<Option<Tokens>, Problem> {
        let written = label(arc, "inscription").filter(|text| !labels::is_interval(text));
        let mut weights = Vec::from_iter(written.into_iter().flat_map(labels::classes));
        if arc.child("hlinscription").is_some() || !weights.iter().any(|(_, own)| is_formula(own)) {
            return Ok(None);
        }
        weights.retain(|(_, weight)| *weight != "0");
        let name = spelling(&self.blueprint.places[place].name);
        if kind == ArcKind::Take {
            transition.guard.push(format!("#{name} > 0"));
        }
        let mut terms = Vec::new();
        for (class, weight) in weights {
            let formula = self.formula(arc, weight)?;
            let colour = self.classes.iter().find(|(own, _)| *own == class).map(|(_, own)| own);
            let mut count = formula.text;
            if !formula.is_integer {
                if kind == ArcKind::Take {
                    let colour = colour.map_or(String::new(), |colour| format!("({colour})"));
                    transition.guard.push(format!("#{name}{colour} >= ceil({count})"));
                }
                count = format!("floor({count})");
            }
            terms.push(colour.map_or(count.clone(), |colour| format!("({count})`{colour}")));
        }
        Ok(Some(Tokens::Text(terms.join(if self.classes.is_empty() { " + " } else { " ++ " }))))
    }
}
