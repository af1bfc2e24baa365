//! GreatSPN's projects: generalised stochastic nets and symmetric ones. The first net counts.
//!
//! Labels are attributes in GreatSPN's own language, whose meaning depends on what each name
//! declares. So the declarations are read first, into a [`Scope`].

mod classes;
mod graphics;
mod multisets;
mod scalars;
mod scope;
mod transitions;

use net::ArcKind;
use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::spelling;

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::xml::{self, Element};
use crate::{Blueprint, Problem};
use scalars::Parser;
use scope::{Label, Scope};

struct Reader<'a> {
    blueprint: Blueprint,
    scope: Scope<'a>,
    /// The position of each transition, by its name in the file.
    transitions: FxHashMap<&'a str, usize>,
    /// The terms on arcs that are sure to be one token.
    single_tokens: FxHashSet<String>,
}

const NODES: [&str; 7] =
    ["place", "transition", "constant", "template", "color-class", "color-var", "text-box"];

pub(crate) fn read(text: &str, mut blueprint: Blueprint) -> Result<Blueprint, Problem> {
    let document = xml::parse(text)?;
    let net = first_net(document.root_element(), &mut blueprint)?;
    let nodes = contents(net, "nodes", &NODES)?;
    let arcs = contents(net, "edges", &["arc"])?;
    let of_kind = |kind| Vec::from_iter(nodes.iter().copied().filter(|node| node.name() == kind));
    let scope = Scope::read(&nodes)?;
    let mut reader = Reader {
        blueprint,
        scope,
        transitions: FxHashMap::default(),
        single_tokens: FxHashSet::default(),
    };
    for node in of_kind("place") {
        reader.place(node)?;
    }
    let transitions = of_kind("transition");
    reader.transitions(&transitions)?;
    for arc in arcs {
        reader.arc(arc)?;
    }
    for (at, node) in transitions.into_iter().enumerate() {
        reader.timing(at, node)?;
    }
    let Reader { mut blueprint, scope, .. } = reader;
    blueprint.order_weights();
    blueprint.prologue = scope.text;
    for (span, message) in scope.doubts {
        blueprint.note_once(span, message);
    }
    Ok(blueprint)
}

fn first_net<'a>(root: Node<'a, 'a>, blueprint: &mut Blueprint) -> Result<Node<'a, 'a>, Problem> {
    let net = root.child("gspn").ok_or_else(|| {
        let message = format!("this is no net of GreatSPN: `{}` holds no `gspn`", root.name());
        Problem::malformed(root.span(), message)
    })?;
    let is_net = |page: &Node| {
        matches!(page.name(), "gspn" | "algebra" | "algebra2" | "multinet" | "unfolding")
    };
    if let Some(other) = root.elements().filter(is_net).find(|page| *page != net) {
        let name = net.attribute("name").unwrap_or("");
        let message =
            format!("the project holds more than one net, and only the first, `{name}`, is read");
        blueprint.note_once(other.span(), message);
    }
    match net.elements().find(|part| !matches!(part.name(), "nodes" | "edges")) {
        Some(part) => Err(strange(part)),
        None => Ok(net),
    }
}

fn strange(node: Node) -> Problem {
    Problem::unsupported(node.span(), format!("the net has a `{}` element", node.name()))
}

/// The elements in a list of the net, which must all be of known kinds.
fn contents<'a>(
    net: Node<'a, 'a>,
    list: &str,
    known: &[&str],
) -> Result<Vec<Node<'a, 'a>>, Problem> {
    let all = net.named(list).flat_map(Element::elements);
    all.map(|node| if known.contains(&node.name()) { Ok(node) } else { Err(strange(node)) })
        .collect()
}

impl<'a> Reader<'a> {
    fn place(&mut self, node: Node<'a, 'a>) -> Result<(), Problem> {
        let id = node.required("name")?;
        if let Some(kind) = node.attribute("type").filter(|kind| *kind != "DISCRETE") {
            let what = format!("the place `{id}` is of the type `{kind}`");
            return Err(Problem::unsupported(node.span(), what));
        }
        let at = self.blueprint.places.len();
        let domain = self.scope.places[at].domain.clone();
        let initial = match Label::of(node, "marking") {
            None => None,
            Some(label) => {
                let mut parser = Parser::of_constant(label, &mut self.scope)?;
                Some(match &domain {
                    Some(domain) => Tokens::Text(parser.all(|own| own.multiset(domain))?.text),
                    None => parser.all(Parser::count)?,
                })
            }
        };
        self.blueprint.places.push(Place {
            name: self.scope.places[at].name.clone(),
            id: id.into(),
            colours: domain.map(|domain| domain.name),
            initial,
            capacity: None,
            span: node.span(),
        });
        graphics::add_node(&mut self.blueprint.sketch, node);
        Ok(())
    }

    /// The place and the transition of an arc, and whether it leads to the place.
    fn ends(&self, arc: Node<'a, 'a>) -> Result<(usize, usize, bool), Problem> {
        let tail = arc.required("tail")?;
        let head = arc.required("head")?;
        for (place, transition, is_output) in [(tail, head, false), (head, tail, true)] {
            if let Some(place) = self.scope.place(place)
                && let Some(transition) = self.transitions.get(transition)
            {
                return Ok((place, *transition, is_output));
            }
        }
        let message =
            format!("an arc must join a place and a transition, and `{tail}` and `{head}` are not");
        Err(Problem::malformed(arc.span(), message))
    }

    fn arc(&mut self, node: Node<'a, 'a>) -> Result<(), Problem> {
        let (place, at, is_output) = self.ends(node)?;
        let span = node.span();
        // As in GreatSPN, only its ends tell an input from an output.
        let kind = match node.attribute("type").filter(|_| !node.has_attribute("kind")) {
            Some(kind) => kind,
            None => node.required("kind")?,
        };
        let kind = match kind {
            "INPUT" | "OUTPUT" | "INPUT_OR_OUTPUT" if is_output => ArcKind::Give,
            "INPUT" | "OUTPUT" | "INPUT_OR_OUTPUT" => ArcKind::Take,
            "INHIBITOR" if is_output => {
                return Err(Problem::malformed(span, "an inhibitor arc must begin at a place"));
            }
            "INHIBITOR" => ArcKind::Unless,
            _ => {
                return Err(Problem::unsupported(
                    span,
                    format!("this arc is of the kind `{kind}`"),
                ));
            }
        };
        let mut transition = std::mem::take(&mut self.blueprint.transitions[at]);
        let tokens = self.inscription(node, place, &mut transition)?;
        let arc = Arc { kind, place, tokens, span };
        match kind {
            ArcKind::Unless => self.inhibitor(arc, &mut transition),
            _ => transition.arcs.push(arc),
        }
        self.blueprint.transitions[at] = transition;
        graphics::add_bends(&mut self.blueprint.sketch, node, place, at, is_output);
        Ok(())
    }

    fn inscription(
        &mut self,
        arc: Node<'a, 'a>,
        place: usize,
        transition: &mut Transition,
    ) -> Result<Tokens, Problem> {
        let domain = self.scope.places[place].domain.clone();
        let Some(label) = Label::of(arc, "mult").or_else(|| Label::of(arc, "multiplicity")) else {
            let message = "the arc's place is coloured, but the arc does not say which tokens";
            return match domain {
                Some(_) => Err(Problem::malformed(arc.span(), message)),
                None => Ok(Tokens::Plain(1)),
            };
        };
        let mut parser = Parser::new(label, &mut self.scope)?;
        let tokens = match domain {
            None => parser.all(Parser::count)?,
            Some(domain) => {
                let tokens = parser.all(|own| own.multiset(&domain))?;
                if tokens.is_one_token {
                    self.single_tokens.insert(tokens.text.clone());
                }
                Tokens::Text(tokens.text)
            }
        };
        transition.variables.extend(parser.variables);
        Ok(tokens)
    }

    /// It blocks while the place holds as many tokens of some one colour as it has.
    fn inhibitor(&mut self, arc: Arc, transition: &mut Transition) {
        let place = &self.blueprint.places[arc.place];
        let name = spelling(&place.name);
        match &arc.tokens {
            Tokens::Plain(0) => transition.guard.push("false".into()),
            Tokens::Plain(1) => transition.arcs.push(Arc { kind: ArcKind::UnlessAny, ..arc }),
            Tokens::Plain(_) => transition.arcs.push(arc),
            Tokens::Text(count) if place.colours.is_none() => {
                transition.guard.push(format!("#{name} < {count}"));
            }
            Tokens::Text(token) if self.single_tokens.contains(token) => transition.arcs.push(arc),
            Tokens::Text(tokens) => {
                let [each, other] =
                    ["each", "other"].map(|wish| self.scope.values.local(wish, |_| false));
                let tokens = format!("({tokens}) ++ empty");
                let limit = format!("count({other} in {tokens}: {other} == {each})");
                transition
                    .guard
                    .push(format!("forall {each} in {tokens}: #{name}({each}) < {limit}"));
            }
        }
    }
}
