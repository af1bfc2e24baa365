//! Inhibitor arcs. The standard has none with colours, so each is read as the tool that writes it
//! in that way does.

use net::ArcKind;
use roxmltree::Node;
use syntax::spelling;

use super::Reader;
use super::labels::{self, label};
use crate::Problem;
use crate::blueprint::{Arc, Tokens, Transition};
use crate::xml::Element;

/// When an inhibitor arc blocks its transition.
enum Block {
    /// While the place holds this many tokens of all colours together.
    Total(i64),
    /// While it holds any one of these, each of which is some tokens of one colour.
    AnyOf(Vec<String>),
    /// While it holds as many tokens of some one colour as this multiset has.
    AnyColourOf(String),
}

impl<'a> Reader<'a> {
    pub(super) fn inhibitor(
        &mut self,
        node: Node<'a, 'a>,
        place: usize,
        transition: &mut Transition,
    ) -> Result<(), Problem> {
        let is_coloured = self.blueprint.places[place].colours.is_some();
        let name = spelling(&self.blueprint.places[place].name);
        let span = node.span();
        let arc = |kind, tokens| Arc { kind, place, tokens, span };
        let block = self.block(node, is_coloured, transition)?;
        if matches!(block, Block::Total(0)) {
            let message =
                "an inhibitor arc of weight 0 always blocks here, and in some tools never";
            self.blueprint.note_once(span, message.into());
        }
        match block {
            Block::Total(1) => transition.arcs.push(arc(ArcKind::UnlessAny, Tokens::Plain(1))),
            Block::Total(count) if is_coloured => {
                transition.guard.push(format!("#{name} < {count}"));
            }
            Block::Total(count) => transition.arcs.push(arc(ArcKind::Unless, Tokens::Plain(count))),
            Block::AnyOf(all) => {
                for tokens in all {
                    transition.arcs.push(arc(ArcKind::Unless, Tokens::Text(tokens)));
                }
            }
            Block::AnyColourOf(tokens) => {
                let each = self.declarations.binder("each");
                let other = self.declarations.binder("other");
                let tokens = format!("({tokens}) ++ empty");
                let limit = format!("count({other} in {tokens}: {other} == {each})");
                transition
                    .guard
                    .push(format!("forall {each} in {tokens}: #{name}({each}) < {limit}"));
            }
        }
        Ok(())
    }

    fn block(
        &mut self,
        node: Node<'a, 'a>,
        is_coloured: bool,
        transition: &mut Transition,
    ) -> Result<Block, Problem> {
        // TAPAAL states the kind in the tag, and counts all colours whatever the term says.
        let is_tapaal = node.name() == "inhibitorArc"
            || (node.has_attribute("type") && node.child("type").is_none());
        if !is_tapaal
            && let Some(term) = node.child("hlinscription")
            && let Some(term) = labels::structure(term)?
        {
            let tokens = self.declarations.term(term, &mut transition.variables)?;
            return Ok(match tokens.dots {
                Some(count) if !is_coloured => Block::Total(count),
                _ if self.is_one_colour(term) => Block::AnyOf(vec![tokens.text]),
                _ => Block::AnyColourOf(tokens.text),
            });
        }
        if is_coloured && node.child("hlinscription").is_some() {
            let message = "the term on an inhibitor arc is left out, as TAPAAL does: its weight \
                counts tokens of all colours";
            self.blueprint.note_once(node.span(), message.into());
        }
        let counts = labels::counts(node, "inscription")?;
        // Storm writes weights as PIPE does, but has its own word for the arc, and heeds them.
        let is_storm = label(node, "type") == Some("inhibition");
        let is_pipe = !is_storm && label(node, "inscription").is_some_and(labels::is_class_list);
        Ok(match counts {
            None => Block::Total(1),
            Some(counts) if is_pipe => self.pipe_block(node, &counts),
            Some(counts) => Block::Total(counts.first().map_or(0, |(_, count)| *count)),
        })
    }

    /// PIPE 5 blocks on any token, and PIPE 4 on any class that reaches its weight. Only the older
    /// writes `tagged`.
    fn pipe_block(&mut self, node: Node, weights: &[(&str, i64)]) -> Block {
        let versions_agree = weights.len() == self.classes.len().max(1)
            && weights.iter().all(|(_, weight)| *weight == 1);
        if versions_agree {
            return Block::Total(1);
        }
        if node.child("tagged").is_none() {
            let message = "the weights of inhibitor arcs are left out, as PIPE 5 does: any token \
                blocks, though PIPE 4 would heed them";
            self.blueprint.note_once(node.span(), message.into());
            return Block::Total(1);
        }
        let message = "the weights of inhibitor arcs are read as PIPE 4 does, though in PIPE 5 any \
            token would block";
        self.blueprint.note_once(node.span(), message.into());
        if self.classes.is_empty()
            && let Some((_, weight)) = weights.first()
        {
            return Block::Total(*weight);
        }
        Block::AnyOf(weights.iter().filter_map(|weight| self.class_tokens(weight)).collect())
    }

    /// Whether a term is sure to be one or more tokens of a single colour.
    fn is_one_colour(&self, term: Node<'a, 'a>) -> bool {
        let operands = Vec::from_iter(term.named("subterm").flat_map(Element::elements));
        match (term.name(), &operands[..]) {
            ("variable" | "dotconstant" | "finiteintrangeconstant", _) => true,
            ("successor" | "predecessor" | "tuple", _) => {
                operands.iter().all(|operand| self.is_one_colour(*operand))
            }
            ("useroperator", []) => {
                let found = self.declarations.lookup(term, "declaration");
                found.is_ok_and(|(declaration, _)| declaration.name() == "feconstant")
            }
            ("numberof", [count, token]) if count.name() == "numberconstant" => {
                let count = count.attribute("value").and_then(|text| text.parse::<i64>().ok());
                count.is_some_and(|count| count > 0) && self.is_one_colour(*token)
            }
            _ => false,
        }
    }
}
